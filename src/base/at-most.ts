/**
 * The options for an `LRUCache` of at most `entries` entries, which takes memory only as it fills.
 * The library's own option `max` sets aside the room for all of them at once.
 *
 * @example
 * const counts = new LRUCache<string, number>(atMost(10_000));
 */
export function atMost(entries: number): { maxSize: number; sizeCalculation(): number } {
  return { maxSize: entries, sizeCalculation: () => 1 };
}
