import { messageOf, PlantbusError } from '../../core/errors';

export type Content = JQuery | JQuery[];

export function textElement(tag: string, className: string, text: string): JQuery {
  return $(`<${tag}>`).addClass(className).text(text);
}

export function failure(error: { code?: string; message: string }): JQuery {
  const element = textElement('div', 'plantbus-failure', error.message);
  return error.code ? element.append(' ', textElement('span', 'plantbus-hint', error.code)) : element;
}

export function success(text: string): JQuery {
  return $('<div class="plantbus-success">').append(
    '<i class="fa fa-check" aria-hidden="true"></i> ',
    $('<span>').text(text),
  );
}

/** The place where the answer to a request appears. A late answer never replaces that of a newer request. */
export class Outcome {
  readonly element = $('<div class="plantbus-outcome" role="status">');
  private requests = 0;

  show(work: () => Promise<Content>): void {
    this.clear();
    const request = this.requests;
    this.element.append('<i class="fa fa-spinner fa-spin" aria-hidden="true"></i>');
    void Promise.resolve()
      .then(work)
      .catch((error: unknown) => failure(error instanceof PlantbusError ? error : { message: messageOf(error) }))
      .then((content) => request === this.requests && this.element.empty().append(content));
  }

  clear(): void {
    this.requests++;
    this.element.empty();
  }

  /** Clears it when what it was asked about changes. Gives the listener for `Form.onChange`. */
  clearWith(subject: () => unknown): () => void {
    let last: string | undefined;
    return () => {
      const now = JSON.stringify(subject());
      if (last !== undefined && now !== last) this.clear();
      last = now;
    };
  }
}
