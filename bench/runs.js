// A figure is the median of several runs. Each run starts its servers anew, warms them up, and alternates between them.

import { load } from './load.js';
import { IS_QUICK, judge, median } from './rounds.js';

export { IS_QUICK };

const RUNS = IS_QUICK ? 1 : 5;
const ROUNDS = IS_QUICK ? 1 : 3;
const ROUND_SECONDS = IS_QUICK ? 0.3 : 0.7;
const WARM_UP = { seconds: IS_QUICK ? 0.2 : 0.5, mostSlices: IS_QUICK ? 1 : 16, gain: 1.03 };

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value)]));

/** Calls `run` for each run with the servers that `starts` names, and stops the servers after it. */
export async function inRuns(starts, run) {
  const results = [];

  for (let count = 0; count < RUNS; count++) {
    const servers = {};
    for (const [name, start] of Object.entries(starts)) servers[name] = await start();

    results.push(await run(servers));
    await Promise.all(Object.values(servers).map((server) => server.stop()));
  }
  return results;
}

/** A server is steady once two slices of load in a row are no more than 3% faster than the best before them. */
async function warmUp(name, measure) {
  const rates = [];

  while (rates.length < WARM_UP.mostSlices) {
    rates.push((await measure(WARM_UP.seconds)).rate);

    const [earlier, latest] = [rates.slice(0, -2), rates.slice(-2)];
    if (Math.max(...latest) <= WARM_UP.gain * Math.max(...earlier)) return;
  }
  if (!IS_QUICK) console.log(`${name} was still speeding up when its warm-up ended`);
}

/**
 * Warms up each measure, and gives the mean of its `figure` over alternating rounds. A measure takes a
 * number of seconds, and resolves to what `load` does. The mean keeps a server's pauses in its figure.
 */
export async function sideBySide(measures, figure) {
  const means = mapValues(measures, () => 0);

  for (const [name, measure] of Object.entries(measures)) await warmUp(name, measure);

  for (let round = 0; round < ROUNDS; round++) {
    for (const [name, measure] of Object.entries(measures))
      means[name] += (await measure(ROUND_SECONDS))[figure] / ROUNDS;
  }
  return means;
}

/** The answers a second for each named request, with every connection busy. */
export function ratesOf(requests) {
  const measures = mapValues(requests, (request) => (seconds) => load(request, seconds));
  return sideBySide(measures, 'rate');
}

/** The median milliseconds for each named request, sent one at a time. */
export function timesOf(requests) {
  const measures = mapValues(requests, (request) => (seconds) => load(request, seconds, 1));
  return sideBySide(measures, 'median');
}

/** Gives what `make` resolves to for each named value, under the same name. It takes one value at a time. */
export async function mapInTurn(values, make) {
  const made = {};

  for (const [name, value] of Object.entries(values)) made[name] = await make(value, name);
  return made;
}

/** Turns runs that each took several named measures into pairs of a name and its runs. */
export function byName(runs) {
  return Object.keys(runs[0]).map((name) => [name, runs.map((run) => run[name])]);
}

/** Prints the median of each named figure, and the figure of each run. */
export function printFigures(what, runs, digits = 0) {
  console.log(what);

  for (const [name, figures] of byName(runs)) {
    const each = figures.map((figure) => figure.toFixed(digits)).join(', ');

    console.log(`  ${name}: ${median(figures).toFixed(digits)} (runs: ${each})`);
  }
}

/** Prints each run's ratio of two named figures. `target` is for the median, and `floor` for the lowest. */
export function printRatio(runs, ours, theirs, { floor, ...target } = {}) {
  const ratios = runs.map((run) => run[ours] / run[theirs]);
  const [middle, lowest] = [median(ratios), Math.min(...ratios)];
  const each = ratios.map((ratio) => ratio.toFixed(3)).join(', ');

  console.log(
    `  ${ours} over ${theirs}: median ${middle.toFixed(3)}, lowest ${lowest.toFixed(3)} (runs: ${each})`,
  );
  if (Object.keys(target).length > 0) judge('    Median', middle, target, 3);
  if (floor) judge('    Lowest', lowest, { least: floor }, 3);
}
