import * as field from '../settings/field';
import { companionOf, type NodeConfig, type Problem } from '../settings/node-config';
import { matchOption } from '../settings/normalize';
import { toFlag } from '../settings/scalars';
import { type EditedNode, problemsOf, shownCredential, textOf } from './edited-node';
import { savedNameOf } from './reserved-names';
import { createTabs, markTabs } from './tabs';
import type { Text } from './text';
import { fieldWidget } from './widgets/field-widget';
import { displayText, textInput } from './widgets/inputs';
import { formRow } from './widgets/row';
import { watchChange, type Widget, type WidgetSpec } from './widgets/widget';

export type CustomWidgets = Record<string, (spec: WidgetSpec, form: Form) => Widget>;

const REFRESH_DELAY_MS = 120;

/**
 * An open dialog. In its `form.html`, `data-field="name"` becomes that setting's row, `data-text="key"` a text from the
 * catalogue, and `data-show="a mode=x|y !b"` shows an element only while all those conditions hold.
 *
 * The inputs do not have the ids that Node-RED saves from, so only what the user changed is written: a hand-written
 * flow keeps its missing properties and its `${VAR}`s.
 */
export class Form {
  readonly text: Text;
  readonly resize: () => void;
  private readonly changes = new Map<string, ReturnType<typeof watchChange>>();
  private readonly listeners: (() => void)[] = [];
  private refreshTimer: number | undefined;

  constructor(
    readonly root: JQuery,
    readonly node: EditedNode,
    readonly config: NodeConfig,
    private readonly inputPrefix: string,
    private readonly customWidgets: CustomWidgets,
  ) {
    this.text = textOf(node);
    root.find('[data-text]').each((_, element) => void $(element).text(this.text.get(element.dataset.text ?? '')));
    root.find('[data-field]').each((_, slot) => this.fill($(slot), slot.dataset.field ?? ''));
    this.resize = createTabs(root, this.text);
    root.on('change', () => this.refresh());
    root.on('input', () => {
      window.clearTimeout(this.refreshTimer);
      this.refreshTimer = window.setTimeout(() => this.refresh(), REFRESH_DELAY_MS);
    });
    root.on('remove', () => window.clearTimeout(this.refreshTimer));
  }

  /** The settings as they would be saved now, with each choice spelled as its option is. */
  values(): Record<string, unknown> {
    const values: Record<string, unknown> = { ...this.node, ...this.changed() };
    for (const [name, spec] of Object.entries(this.config.fields)) {
      if (spec.kind === 'reference') values[name] = this.redInput(name).val();
      if (spec.kind === 'choice') values[name] = matchOption(spec.options, values[name]);
    }
    return values;
  }

  /** What a credential's input holds now. */
  credential(name: string): string {
    return displayText(this.redInput(name).val());
  }

  slot(name: string): JQuery {
    return this.root.find(`[data-field="${name}"]`);
  }

  /** Fills in a plain control, as the user would. */
  enter(name: string, value: string): void {
    this.slot(name).find('input, select, textarea').first().val(value).trigger('change');
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  /** Calls `enhance` once for each element that matches, also for those in list rows that are added later. */
  forEach(selector: string, enhance: (element: JQuery) => void): void {
    const seen = new WeakSet<HTMLElement>();
    this.onChange(() => {
      for (const element of this.root.find(selector).toArray()) {
        if (seen.has(element)) continue;
        seen.add(element);
        enhance($(element));
      }
    });
  }

  refresh(): void {
    for (const listener of this.listeners) listener();
    const values = this.values();
    this.root.find('[data-show]').each((_, element) => {
      const conditions = (element.dataset.show ?? '').split(/\s+/);
      $(element).toggle(conditions.every((condition) => this.holds(condition, values)));
    });
    this.showProblems(problemsOf(this.config, values, (name) => this.credential(name)));
  }

  save(): void {
    Object.assign(this.node, this.changed());
    for (const [name, { kind }] of Object.entries(this.config.fields)) {
      // Node-RED would save an empty input as '' where nothing was set, and the next deploy would restart the node.
      const isStillUnset =
        kind === 'reference'
          ? !this.node[name] && this.redInput(name).val() === '_ADD_'
          : kind === 'credential' && shownCredential(this.node, name) === '' && this.credential(name) === '';
      if (isStillUnset) this.redInput(name).removeAttr('id');
    }
  }

  private changed(): Record<string, unknown> {
    const changed: Record<string, unknown> = {};
    for (const [name, change] of this.changes) {
      const result = change();
      if (result) changed[name] = result.value;
    }
    return changed;
  }

  /** Node-RED itself fills config node choosers and saves credentials, by these ids. */
  private redInput(name: string): JQuery {
    return this.root.find(`#${this.inputPrefix}-${name}`);
  }

  private fill(slot: JQuery, name: string): void {
    const savedName = savedNameOf(this.config, name);
    const spec = {
      field: this.config.fields[name] ?? field.text(),
      value: this.node[savedName],
      text: this.text.field(name),
    };
    if (spec.field.kind === 'reference') {
      const chooser = this.redInput(name);
      // Node-RED leaves it blank for a variable, or for the id of a node that is missing.
      if (chooser.val() === null) chooser.append(new Option(displayText(spec.value), undefined, true, true));
      slot.append(formRow({ element: slot.children(), read: () => undefined }, spec.text));
    } else if (spec.field.kind === 'credential') {
      slot.append(formRow(this.credentialWidget(name, spec, spec.field.secret), spec.text));
    } else {
      const widget = this.customWidgets[name]?.(spec, this) ?? fieldWidget(spec);
      this.changes.set(savedName, watchChange(widget));
      slot.append(formRow(widget, spec.text));
    }
  }

  private credentialWidget(name: string, spec: WidgetSpec, isSecret: boolean): Widget {
    const input = textInput({ ...spec, value: shownCredential(this.node, name) });
    input.element.attr({
      id: `${this.inputPrefix}-${name}`,
      type: isSecret ? 'password' : 'text',
      autocomplete: isSecret ? 'new-password' : 'off',
    });
    const companion = companionOf(name);
    const variableText = this.text.field('variable');
    const variable = textInput({ field: field.text(), value: this.node[companion], text: variableText });
    variable.element.attr({ 'data-setting': companion, title: variableText.get('hint') });
    this.changes.set(companion, watchChange(variable));
    return { ...input, element: $('<div class="plantbus-pair">').append(input.element, variable.element) };
  }

  private holds(condition: string, values: Record<string, unknown>): boolean {
    const isNegated = condition.startsWith('!');
    const [name = '', options] = condition.slice(Number(isNegated)).split('=');
    const spec = this.config.fields[name];
    const value = displayText(values[name]) || displayText(spec && 'default' in spec ? spec.default : undefined);
    // A variable could hold anything, so whatever depends on it stays in reach.
    if (value.includes('${') && spec?.kind !== 'reference') return true;
    const isMet =
      options === undefined
        ? !['', '_ADD_', '[]'].includes(value) && toFlag(value) !== false
        : options.split('|').includes(value);
    return isMet !== isNegated;
  }

  private showProblems(problems: Problem[]): void {
    this.root.find('.plantbus-problem').remove();
    this.root.find('.plantbus-invalid').removeClass('plantbus-invalid');
    for (const problem of problems) {
      const slot = this.slot(problem.field.split(/[.[]/, 1)[0] ?? '');
      const control = slot.find('.plantbus-control').first();
      if (control.children('.plantbus-problem').length > 0) continue;
      slot.addClass('plantbus-invalid').parentsUntil('section, .plantbus-form').addBack().show();
      $('<div class="plantbus-problem">')
        .text(this.text.problem(problem))
        .appendTo(control.length > 0 ? control : this.root);
    }
    markTabs(this.root);
  }
}
