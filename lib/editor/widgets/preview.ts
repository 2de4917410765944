import type { Text } from '../text';

/** A piece of a template that a message fills. */
export interface Blank {
  name: string;
  /** What stands there while the user has tried no value. */
  fallback?: string;
  encode(value: string): string;
}

export type Part = string | Blank;

/** Shows what a template comes to, with an input for trying a value in each blank. Nothing of it is saved. */
export class Preview {
  readonly element = $('<div class="plantbus-preview">');
  private readonly result = $('<output>');
  private readonly inputs = $('<div class="plantbus-preview-values">');
  private readonly tried = new Map<string, string>();
  private names = '';
  private parts: Part[] = [];

  /** `finish` makes the result of the joined parts. */
  constructor(
    private readonly text: Text,
    private readonly finish: (joined: string) => string = (joined) => joined,
  ) {
    this.element.append($('<span>').text(text.get('preview.label')), ' ', this.result, this.inputs);
  }

  /** With no parts it is hidden. */
  show(parts: Part[]): void {
    this.parts = parts;
    this.element.toggle(parts.length > 0);
    const names = [...new Set(parts.flatMap((part) => (typeof part === 'string' ? [] : part.name)))];
    if (JSON.stringify(names) !== this.names) this.inputs.empty().append(names.map((name) => this.inputFor(name)));
    this.names = JSON.stringify(names);
    this.render();
  }

  private inputFor(name: string): JQuery {
    const input = $('<input type="text" spellcheck="false">')
      .attr({ placeholder: this.text.get('preview.try'), 'aria-label': `‹${name}›` })
      .val(this.tried.get(name) ?? '')
      .on('input', () => {
        this.tried.set(name, String(input.val()));
        this.render();
      });
    return $('<span>').append($('<span>').text(`‹${name}›`), input);
  }

  private render(): void {
    const pieces = this.parts.map((part) => {
      if (typeof part === 'string') return part;
      const value = this.tried.get(part.name) || part.fallback;
      return value ? part.encode(value) : `‹${part.name}›`;
    });
    this.result.text(this.finish(pieces.join('')));
  }
}
