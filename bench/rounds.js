/** BENCH_QUICK=1 makes one short run. It shows that a benchmark works, and its figures mean little. */
export const IS_QUICK = process.env.BENCH_QUICK === '1';

export function median(figures) {
  return figures.toSorted((a, b) => a - b)[figures.length >> 1];
}

/** The median of each measure, over alternating rounds that follow a warm-up. */
export async function alternating(measures, rounds = 5) {
  const taken = measures.map(() => []);

  for (let round = 0; round <= rounds; round++)
    for (const [at, measure] of measures.entries()) taken[at].push(await measure());
  return taken.map((figures) => median(figures.slice(1)));
}

const BOUNDS = { least: 'at least', most: 'at most', below: 'below' };

/** Prints a figure beside its target, and fails the run if it misses. A quick run's figures fail nothing. */
export function judge(what, figure, bounds, digits = 2) {
  const { least = -Infinity, most = Infinity, below = Infinity } = bounds;
  const isMet = figure >= least && figure <= most && figure < below;
  const target = Object.entries(bounds)
    .map(([name, bound]) => `${BOUNDS[name]} ${bound}`)
    .join(' and ');

  console.log(`${what}: ${figure.toFixed(digits)} (target: ${target})${isMet ? '' : ' MISSED'}`);
  if (!isMet && !IS_QUICK) process.exitCode = 1;
}
