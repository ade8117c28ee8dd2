import autocannon from 'autocannon';
import { median } from './median.js';

export const CONNECTIONS = 32;

/** Every answer must be a 2xx whose body holds `expected`. `vary` may change each request. */
export async function load(
  { name, expected, vary, ...request },
  seconds,
  connections = CONNECTIONS,
) {
  const result = await autocannon({
    ...request,
    ...(vary && { requests: [{ setupRequest: (given) => ({ ...given, ...vary() }) }] }),
    connections,
    duration: seconds,
    verifyBody: (body) => body.includes(expected),
  });

  const faults = result.non2xx + result.errors + result.mismatches;
  if (faults > 0) throw new Error(`${name} gave ${faults} wrong answers`);

  return result['2xx'] / result.duration;
}

/** The median of each measure, over alternating rounds that follow a warm-up. */
export async function alternating(measures, rounds) {
  const taken = measures.map(() => []);

  for (let round = 0; round <= rounds; round++)
    for (const [at, measure] of measures.entries()) taken[at].push(await measure());

  return taken.map((figures) => median(figures.slice(1)));
}

/** Prints a figure beside its target, and fails the run if it misses. */
export function judge(what, figure, { least = -Infinity, most = Infinity }) {
  const isMet = figure >= least && figure <= most;
  const target = most === Infinity ? `at least ${least}` : `at most ${most}`;

  console.log(`${what}: ${figure.toFixed(2)} (target: ${target})${isMet ? '' : ' MISSED'}`);
  if (!isMet) process.exitCode = 1;
}
