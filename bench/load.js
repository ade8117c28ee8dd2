import { setTimeout as pause } from 'node:timers/promises';
import { openConnection, requestText } from './connection.js';

export const CONNECTIONS = 32;

/**
 * Gives the rate a second, and the median and 99th percentile in milliseconds. Every answer must have
 * `status`, hold `expected`, and lack `withheld`. `vary` may change each request, `urls` share the connections, and `perSecond` holds the rate down.
 */
export async function load(
  { urls, url, from, expected, withheld, perSecond, status = 200, vary, ...request },
  seconds,
  connections = CONNECTIONS,
) {
  const [fixed, statuses] = [vary ? '' : requestText(request), [status].flat().map(String)];
  const times = [];
  const start = performance.now();

  async function keepAsking(_, at) {
    const connection = openConnection(urls?.[at % urls.length] ?? url, from);

    for (let now = start; now < start + seconds * 1000; ) {
      const early = perSecond ? start + (1000 * times.length) / perSecond - now : 0;
      if (early > 0) await pause(early);

      const varied = vary?.();
      const sent = performance.now();
      const answer = await connection.send(
        fixed || varied.text || requestText({ ...request, ...varied }),
      );

      now = performance.now();
      times.push(now - sent);
      const isRight =
        statuses.includes(answer.slice(9, 12)) &&
        answer.includes(varied?.expected ?? expected) &&
        !(withheld && answer.includes(withheld));
      if (!isRight) throw new Error(`a wrong answer:\n${answer}`);
    }
    connection.close();
  }

  await Promise.all(Array.from({ length: connections }, keepAsking));

  const rate = (1000 * times.length) / (performance.now() - start);
  const sorted = Float64Array.from(times).sort();
  return {
    rate,
    median: sorted[sorted.length >> 1],
    p99: sorted[Math.floor(sorted.length * 0.99)],
  };
}

/** Draws from requests that are written beforehand, so that writing them slows no server's load. */
export function prepared(request, count) {
  const all = Array.from({ length: count }, request.vary).map((varied) => ({
    ...varied,
    text: requestText({ ...request, ...varied }),
  }));

  return { ...request, vary: () => all[Math.floor(Math.random() * count)] };
}

export function rateOf(request, seconds = 3) {
  return async () => (await load(request, seconds)).rate;
}
