/** A configured path in the form in which requests are looked up. */
export function normalizePath(path: string): string {
  const segments = path.split('/').filter(Boolean);
  if (segments.some((segment) => !/^[\w.~@+=,-]+$/.test(segment) || /^\.+$/.test(segment))) {
    throw new Error('a path such as /hooks/github has letters, digits and - _ . ~ only, and no parameters');
  }
  return `/${segments.join('/')}`;
}

/** The path of a request's target, without its query or a last slash. */
export function pathOf(target = '/'): string {
  // RFC 9112 section 3.2.2: a server must accept the absolute form that proxies get.
  const local = target.startsWith('/') ? target : target.replace(/^https?:\/\/[^/?]*\/?/i, '/');
  const query = local.indexOf('?');
  const path = query < 0 ? local : local.slice(0, query);
  return path.length > 1 && path.endsWith('/') ? path.slice(0, -1) : path;
}
