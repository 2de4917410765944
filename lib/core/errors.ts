export interface ErrorTraits {
  /** The fault may pass, so the same message is worth sending again. */
  transient?: boolean;
  /** No answer came in time, so the work may have been done. */
  timedOut?: boolean;
  /** The message is over a size limit, which a webhook answers with 413. */
  tooLarge?: boolean;
  cause?: unknown;
}

/** An error for users: `code` is stable across releases, and the message gives the cause and the remedy. */
export class PlantbusError extends Error {
  readonly code: string;
  readonly transient: boolean;
  readonly timedOut: boolean;
  readonly tooLarge: boolean;

  constructor(code: string, message: string, traits: ErrorTraits = {}) {
    super(message, traits.cause === undefined ? undefined : { cause: traits.cause });
    this.code = code;
    this.transient = traits.transient ?? false;
    this.timedOut = traits.timedOut ?? false;
    this.tooLarge = traits.tooLarge ?? false;
  }

  /** Node-RED logs this text, and gives it to Catch nodes as `msg.error.message`. */
  override toString(): string {
    return `${this.code}: ${this.message}`;
  }
}

export function transientError(code: string, message: string): PlantbusError {
  return new PlantbusError(code, message, { transient: true });
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** A fault that nobody foresaw counts as transient: the sender keeps its message instead of giving it up. */
export function toPlantbusError(thrown: unknown): PlantbusError {
  if (thrown instanceof PlantbusError) return thrown;
  return new PlantbusError(
    'UNEXPECTED',
    `Unexpected fault: ${messageOf(thrown)}. If it repeats, report it with the flow that causes it.`,
    { transient: true, cause: thrown },
  );
}

/** Users' text for an error message: on one line, and short whatever its size. */
export function quote(text: string, maxLength = 120): string {
  return JSON.stringify(text.length > maxLength ? `${text.slice(0, maxLength)}…` : text);
}
