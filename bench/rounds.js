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

/** Prints a figure beside its target, and fails the run if it misses. */
export function judge(what, figure, { least = -Infinity, most = Infinity }) {
  const isMet = figure >= least && figure <= most;
  const target = most === Infinity ? `at least ${least}` : `at most ${most}`;

  console.log(`${what}: ${figure.toFixed(2)} (target: ${target})${isMet ? '' : ' MISSED'}`);
  if (!isMet) process.exitCode = 1;
}
