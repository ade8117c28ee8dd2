// Turns a user's value, or a user's groups, into a claim as its mapping says.

import { asText, isScalar, type Json, jsonBytes } from '../../../base/json.ts';
import type { ClaimMapping } from '../../records/claim-mappings.ts';

/** A token must fit into a header, and an attribute can hold a megabyte. */
const MOST_BYTES = 4096;

/** The claim for a source that is not hidden, or undefined if there is to be no claim. */
export function mappedValue(mapping: ClaimMapping, source: Json | undefined): Json | undefined {
  const value = Array.isArray(source) ? fromList(mapping, source) : fromValue(mapping, source);
  const isFromUser = !mapping.map && value !== mapping.default;

  return isFromUser && jsonBytes(value ?? null) > MOST_BYTES ? undefined : value;
}

function fromValue(mapping: ClaimMapping, source: Json | undefined): Json | undefined {
  if (source === undefined || source === null || source === '') return mapping.default;
  if (!mapping.map) return source;

  return resultsFor(mapping.map, [source])[0] ?? mapping.default;
}

function fromList(mapping: ClaimMapping, items: Json[]): Json | undefined {
  const { map, isSingle, default: fallback } = mapping;
  if (!map) return items.length > 0 ? items : (fallback ?? []);

  const results = resultsFor(map, items);
  if (isSingle) return results[0] ?? fallback;

  return [...new Set((results.length > 0 ? results : [fallback ?? []]).flat())];
}

/** What these values become, in the order of the map. */
function resultsFor(map: [string, Json][], values: Json[]): Json[] {
  const texts = new Set(values.filter(isScalar).map(asText));
  return map.filter(([value]) => texts.has(value)).map(([, result]) => result);
}
