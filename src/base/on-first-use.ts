/**
 * Returns a function that calls `make` when it is first called, and from then on gives the same result.
 *
 * @example
 * const parser = onFirstUse(() => import('./parser.ts'));
 * const tree = (await parser()).parse(text);
 */
export function onFirstUse<T>(make: () => T): () => T {
  let made: { value: T } | undefined;

  return () => {
    made ??= { value: make() };
    return made.value;
  };
}
