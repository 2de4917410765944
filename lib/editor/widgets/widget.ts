import type { Field } from '../../settings/field';
import type { Text } from '../text';

/** The control for one setting. After the user changes it, it fires `change` or `input` on an element inside it. */
export interface Widget<Value = unknown> {
  element: JQuery;
  /** The value to save. It is saved only if it differs from what this gave when the dialog opened. */
  read(): Value;
  /** `checkbox` puts the label after the control, and `wide` puts it above. */
  layout?: 'checkbox' | 'wide';
}

export interface WidgetSpec<F extends Field = Field> {
  field: F;
  /** As saved: possibly missing, text for a number, or `${VAR}`. */
  value: unknown;
  /** The texts of this field. */
  text: Text;
}

/** Gives the widget's value if the user has changed it, else undefined. */
export function watchChange(widget: Widget): () => { value: unknown } | undefined {
  const initial = JSON.stringify(widget.read());
  return () => {
    const value = widget.read();
    return JSON.stringify(value) === initial ? undefined : { value };
  };
}
