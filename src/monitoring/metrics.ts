import type { RequestHandler } from 'express';
import { Counter, Gauge, Histogram, Registry } from 'prom-client';
import type { Store } from '../store/store.ts';

const BUCKETS = [0.001, 0.005, 0.025, 0.1, 0.5, 2.5];

/** Labels are routes as they are declared and names of collections, so no user's text is among them. */
export class Metrics {
  readonly registry = new Registry();

  readonly #durations = new Histogram({
    name: 'lockgate_http_request_duration_seconds',
    help: 'The time to answer a request',
    labelNames: ['method', 'route', 'status'],
    buckets: BUCKETS,
    registers: [this.registry],
  });

  constructor(store: Store) {
    const changes = new Counter({
      name: 'lockgate_store_changes_total',
      help: 'Records that this instance has written or deleted',
      labelNames: ['collection'],
      registers: [this.registry],
    });
    store.onCommit((committed) => {
      for (const { collection } of committed) changes.inc({ collection });
    });

    this.#gauge('lockgate_store_usable', '1 while the store is usable', async () =>
      Number(await store.isUsable()),
    );
    this.#gauge('process_resident_memory_bytes', 'Resident memory', () =>
      process.memoryUsage.rss(),
    );
    this.#gauge(
      'process_start_time_seconds',
      'When the process started',
      () => performance.timeOrigin / 1000,
    );
    this.#countCpuTime();
  }

  readonly observe: RequestHandler = (req, res, next) => {
    const start = performance.now();

    res.on('finish', () => {
      const labels = {
        method: req.method,
        route: String(req.route?.path ?? 'other'),
        status: res.statusCode,
      };
      this.#durations.observe(labels, (performance.now() - start) / 1000);
    });
    next();
  };

  #gauge(name: string, help: string, read: () => number | Promise<number>): void {
    const gauge: Gauge = new Gauge({
      name,
      help,
      registers: [this.registry],
      collect: async () => gauge.set(await read()),
    });
  }

  #countCpuTime(): void {
    const counter: Counter = new Counter({
      name: 'process_cpu_seconds_total',
      help: 'User and system CPU time',
      registers: [this.registry],
      collect() {
        const { user, system } = process.cpuUsage();
        counter.reset();
        counter.inc((user + system) / 1e6);
      },
    });
  }
}
