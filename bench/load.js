import { openConnection, requestText } from './connection.js';

export const CONNECTIONS = 32;

/**
 * Gives the rate a second, and the median and 99th percentile in milliseconds. Every answer must have
 * `status`, and hold `expected`. `vary` may change each request, and `urls` share the connections.
 */
export async function load(
  { urls, url, expected, status = 200, vary, ...request },
  seconds,
  connections = CONNECTIONS,
) {
  const [fixed, statuses] = [vary ? '' : requestText(request), [status].flat().map(String)];
  const times = [];
  const start = performance.now();

  async function keepAsking(_, at) {
    const connection = openConnection(urls?.[at % urls.length] ?? url);

    for (let now = start; now < start + seconds * 1000; ) {
      const varied = vary?.();
      const sent = performance.now();
      const answer = await connection.send(fixed || requestText({ ...request, ...varied }));

      now = performance.now();
      times.push(now - sent);
      if (!statuses.includes(answer.slice(9, 12)) || !answer.includes(varied?.expected ?? expected))
        throw new Error(`a wrong answer:\n${answer}`);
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

export function rateOf(request, seconds = 3) {
  return async () => (await load(request, seconds)).rate;
}
