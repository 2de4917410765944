/** A spreadsheet runs a cell that starts like a formula. A leading apostrophe makes it text, and import removes it. */

const NEEDS_GUARD = /^'*[=+\-@\t\r]/;

export function guardFormula(cell: string): string {
  return NEEDS_GUARD.test(cell) ? `'${cell}` : cell;
}

export function unguardFormula(cell: string): string {
  return cell.startsWith("'") && NEEDS_GUARD.test(cell) ? cell.slice(1) : cell;
}
