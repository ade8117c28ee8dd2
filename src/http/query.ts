/** Adds parameters to a URI, and leaves its own query as it was written. */
export function withQuery(uri: string, parameters: Record<string, unknown>): string {
  const added = Object.entries(parameters)
    .filter(([, value]) => value !== undefined)
    .map(
      ([name, value]) =>
        `${name}=${encodeURIComponent(String(value).replace(/\p{Surrogate}/gu, '\uFFFD'))}`,
    )
    .join('&');

  return added ? uri + (uri.includes('?') ? '&' : '?') + added : uri;
}
