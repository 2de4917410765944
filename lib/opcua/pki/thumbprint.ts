/** Tools show a thumbprint with colons or spaces, in either case, and Windows adds an invisible mark. */
export function normalizeThumbprint(text: string): string {
  return text.replace(/[\s:\u200e-]/g, '').toUpperCase();
}
