/** Reads numbers as a spreadsheet shows them, in a locale that the file does not state. */

export type DecimalMark = '.' | ',';

/** `1.250` is 1250 in one locale and 1.25 in another. */
const AMBIGUOUS = /^\+?[1-9]\d{0,2}[.,]\d{3}$/;
const WRITTEN_WITH: Record<DecimalMark, RegExp> = {
  '.': /^[+-]?((\d+|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i,
  ',': /^[+-]?((\d+|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?|,\d+)(e[+-]?\d+)?$/i,
};
const MARKS: DecimalMark[] = ['.', ','];

/** Removes the spaces and apostrophes that group digits in French and Swiss locales. */
function ungrouped(cell: string): string {
  return cell.replace(/(?<=\d)[\s'’](?=\d{3}(?!\d))/g, '');
}

/** The decimal mark that the file's unambiguous numbers agree on, if they do. */
export function decimalMarkOf(cells: string[]): DecimalMark | undefined {
  const numbers = cells.map(ungrouped);
  const proven = MARKS.filter((mark) =>
    numbers.some((text) => WRITTEN_WITH[mark].test(text) && !WRITTEN_WITH[mark === '.' ? ',' : '.'].test(text)),
  );
  return proven.length === 1 ? proven[0] : undefined;
}

export function readNumber(cell: string, fileMark: DecimalMark | undefined): number | 'ambiguous' | 'invalid' {
  const text = ungrouped(cell);
  const isAmbiguous = AMBIGUOUS.test(text);
  const mark = isAmbiguous ? fileMark : MARKS.find((candidate) => WRITTEN_WITH[candidate].test(text));
  if (!mark) return isAmbiguous ? 'ambiguous' : 'invalid';
  const value = Number(mark === '.' ? text.replaceAll(',', '') : text.replaceAll('.', '').replace(',', '.'));
  return Number.isFinite(value) ? value : 'invalid';
}
