import { describeProblem, type Problem } from '../settings/node-config';
import { type Translate, translator } from '../settings/translate';

const MISSING = '\0';

/** Changing the language loads the page again. */
let translate: Translate | undefined;

/** Reads the message catalogue. A key is looked up under the node's type, then under `common`. */
export class Text {
  constructor(
    private readonly catalogue: string,
    private readonly type: string,
    private readonly prefix = '',
  ) {}

  optional(key: string, values: Record<string, unknown> = {}): string | undefined {
    for (const section of [this.type, 'common']) {
      const text = RED._(`${this.catalogue}:${section}.${this.prefix}${key}`, { ...values, defaultValue: MISSING });
      if (text !== MISSING) return text;
    }
    return undefined;
  }

  /** A missing text shows as its key in brackets, which the editor tests look for. */
  get(key: string, values?: Record<string, unknown>): string {
    return this.optional(key, values) ?? `⟦${this.prefix}${key}⟧`;
  }

  problem({ field, message }: Problem): string {
    const catalogue = translate ? undefined : this.root.optional('problems');
    if (catalogue) translate = translator(JSON.parse(catalogue) as Record<string, string>);
    return describeProblem({ field, message: translate?.(message) ?? message });
  }

  /** The texts of one field: `label`, `hint`, `placeholder`, `option.<value>`, and `field.<name>` for its members. */
  field(name: string): Text {
    return new Text(this.catalogue, this.type, `${this.prefix}field.${name}.`);
  }

  /** The texts of the node as a whole. */
  get root(): Text {
    return new Text(this.catalogue, this.type);
  }
}
