import type { Field } from '../settings/field';
import { companionOf, credentialTypes, type NodeConfig, SETTINGS_VERSION } from '../settings/node-config';
import { type EditedNode, problemsOf, shownCredential, textOf } from './edited-node';
import { type CustomWidgets, Form } from './form';
import { takeOnlyConnection } from './only-connection';
import { renameOnImport, savedNameOf } from './reserved-names';
import { Text } from './text';
import { displayText } from './widgets/inputs';

const COLOURS = { nats: '#8fc7e8', opcua: '#f2bc79', webhook: '#c9b6ea', uns: '#8fd6b4', flow: '#d9dc9a' } as const;

export interface Dialog {
  /** A config node has no place in the palette. */
  palette: 'config' | { family: keyof typeof COLOURS; icon: string; inputs: 0 | 1; outputs: number };
  /** Shown when the node has no name. Without it, or if it gives nothing, the palette's label is shown. */
  label?(saved: Record<string, unknown>, text: Text): unknown;
  /** Controls that replace the standard ones, by setting. */
  widgets?: CustomWidgets;
  /** Runs once the form is built. */
  prepare?(form: Form): void;
  /** Adds something to the editor for as long as the type is in the palette, and gives the function that removes it. */
  install?(text: Text): () => void;
}

export interface DefinedDialog {
  type: string;
  /** The argument of `RED.nodes.registerType`. The build writes that call. */
  definition: Record<string, unknown>;
}

export function defineDialog(config: NodeConfig, dialog: Dialog): DefinedDialog {
  const { palette } = dialog;
  const isConfigNode = palette === 'config';
  let form: Form | undefined;
  let uninstall: (() => void) | undefined;

  const paletteEntry = !isConfigNode && {
    color: COLOURS[palette.family],
    icon: palette.icon,
    inputs: palette.inputs,
    outputs: palette.outputs,
    paletteLabel: config.type.replaceAll('-', ' '),
    onadd(this: EditedNode): void {
      takeOnlyConnection(config, this);
    },
    labelStyle(this: EditedNode): string {
      return this.name ? 'node_label_italic' : '';
    },
    outputLabels(this: EditedNode, index: number): string | undefined {
      return textOf(this).optional(`output.${index + 1}`);
    },
  };

  const definition = {
    category: isConfigNode ? 'config' : 'plantbus',
    ...paletteEntry,
    defaults: defaultsOf(config),
    // The editor asks the server for credentials whenever this key is there.
    ...(Object.keys(credentialTypes(config)).length > 0 && { credentials: credentialTypes(config) }),
    label(this: EditedNode): string {
      return (
        displayText(this.name) || displayText(dialog.label?.(this, textOf(this))) || config.type.replaceAll('-', ' ')
      );
    },
    oneditprepare(this: EditedNode): void {
      const root = $(`.plantbus-form[data-type="${config.type}"]`).last();
      // If this one cannot be built, saving must not write what was left in the last one.
      form = undefined;
      form = new Form(root, this, config, isConfigNode ? 'node-config-input' : 'node-input', dialog.widgets ?? {});
      dialog.prepare?.(form);
      form.refresh();
    },
    oneditsave(this: EditedNode): boolean {
      form?.save();
      // Node-RED adds a new config node only if it counts as changed.
      return !RED.nodes.node(this.id);
    },
    oneditresize: (): void => form?.resize(),
    onpaletteadd(this: EditedNode['_def']): void {
      renameOnImport(config);
      uninstall ??= dialog.install?.(new Text(this.set.id, config.type));
    },
    onpaletteremove(): void {
      uninstall?.();
      uninstall = undefined;
    },
  };
  return { type: config.type, definition };
}

/** The editor drops every property that is not listed here. */
function defaultsOf(config: NodeConfig): Record<string, unknown> {
  const defaults: Record<string, unknown> = {
    name: { value: '' },
    // Node-RED validates property by property. Settings are judged as a whole, so one property carries the check.
    version: {
      value: SETTINGS_VERSION,
      validate(this: EditedNode): true | string[] {
        const problems = problemsOf(config, this, (name) => this.credentials && shownCredential(this, name));
        return problems.length === 0 || problems.map((problem) => textOf(this).problem(problem));
      },
    },
  };
  for (const [name, field] of Object.entries(config.fields)) {
    if (field.kind === 'credential') defaults[companionOf(name)] = { value: '' };
    else if (field.kind === 'reference') defaults[name] = { value: '', type: field.type, required: field.required };
    else defaults[savedNameOf(config, name)] = { value: initialValue(field) };
  }
  return defaults;
}

function initialValue(field: Field): unknown {
  if (field.kind === 'list') return field.default ?? [];
  if (field.kind !== 'group') return ('default' in field ? field.default : undefined) ?? '';
  return Object.fromEntries(Object.entries(field.fields).map(([name, member]) => [name, initialValue(member)]));
}
