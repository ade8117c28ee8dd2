// Gathers reported numbers in memory, and adds them to the stored history every few minutes.

import { LRUCache } from 'lru-cache';
import type { JsonObject } from '../../base/index.ts';
import { atMost } from '../../base/index.ts';
import type { EntityRecord } from '../../directory/records/index.ts';
import { inBatches, NamedQueues, onChangeOf, type Store } from '../../store/index.ts';
import { numberAt } from './numbers.ts';
import { fitted, hourOf, inOrderOfTime, type Point, packAll, unpackAll } from './points.ts';
import { HOUR, historyRecords, hourRecords, PLACES, placeOf, type Series } from './records.ts';

/** Says whether a value is unusual. It is asked once for each value, in the order of the reports. */
export type UnusualCheck = (
  device: EntityRecord,
  series: Series,
  reported: { time: number; value: number },
) => boolean | Promise<boolean>;

interface UnsavedHour {
  series: string;
  hour: number;
  points: Point[];
}

/** One device's unsaved hours, by series and place. */
type Unsaved = Map<string, UnsavedHour>;

/** How long it can take to learn that another instance has turned a history on. */
const REMEMBERED_MS = 10_000;

/** More points than this never fit in an hour, so they are merged without waiting for the save. */
const MOST_UNMERGED = 256;

export class Recorder {
  readonly #unsaved = new Map<string, Unsaved>();
  readonly #seriesOf = new LRUCache<string, Series[]>({ ...atMost(10_000), ttl: REMEMBERED_MS });
  readonly #reports = new NamedQueues();
  /** A read takes turns with a save, so that it finds each point in exactly one place. */
  readonly #saves = new NamedQueues();
  #changesSeen = 0;

  constructor(private readonly store: Store) {
    onChangeOf(store, historyRecords, (uid) => {
      this.#changesSeen++;
      this.#seriesOf.delete(uid);
    });
  }

  /** False if the device is known to have no history, which spares most reports any further work. */
  mayRecord(uid: string): boolean {
    return this.#seriesOf.get(uid)?.length !== 0;
  }

  /** Notes those of the reported values that have a history. */
  note(device: EntityRecord, values: JsonObject, check?: UnusualCheck): Promise<void> {
    const [time, order] = [Math.floor(this.store.systemTime()), this.store.now()];

    return this.#reports.run(device.uid, async () => {
      for (const series of await this.#currentSeries(device.uid)) {
        const value = numberAt(values, series.name);
        if (value === undefined || order < series.beganAt) continue;

        const isUnusual = (await check?.(device, series, { time, value })) ?? false;
        const point = { time, until: time, order, value, min: value, max: value, count: 1 };
        this.#add(device.uid, series.id, hourOf(time), [{ ...point, isUnusual }]);
      }
    });
  }

  /** A series' points between two times, saved or not, oldest first. No policy is applied. */
  async pointsOf(uid: string, series: Series, from: number, until: number): Promise<Point[]> {
    await this.#reports.run(uid, async () => {});

    return this.#saves.run(uid, async () => {
      const points: Point[] = [];

      for await (const stored of this.store.scan(hourRecords, { prefix: [uid, series.id] }))
        if (stored.hour >= hourOf(from)) points.push(...unpackAll(stored.hour, stored.points));
      for (const unsaved of this.#unsaved.get(uid)?.values() ?? [])
        if (unsaved.series === series.id) points.push(...unsaved.points);

      return inOrderOfTime(points.filter(({ time }) => time >= from && time <= until));
    });
  }

  /** Starts many devices' writes together, so that they share their syncs. */
  async save(): Promise<void> {
    const failures: unknown[] = [];

    for await (const uids of inBatches([...this.#unsaved.keys()], 200)) {
      const saves = uids.map((uid) => this.#saves.run(uid, () => this.#saveDevice(uid)));
      await Promise.all(saves.map((save) => save.catch((error: unknown) => failures.push(error))));
    }
    if (failures.length > 0) throw failures[0];
  }

  async #currentSeries(uid: string): Promise<Series[]> {
    const known = this.#seriesOf.get(uid);
    if (known) return known;

    const changesSeen = this.#changesSeen;
    const series = (await this.store.get(historyRecords, [uid]))?.series ?? [];
    if (changesSeen === this.#changesSeen) this.#seriesOf.set(uid, series);
    return series;
  }

  #add(uid: string, series: string, hour: number, added: Point[]): void {
    const unsaved: Unsaved = this.#unsaved.get(uid) ?? new Map();
    const key = `${series} ${placeOf(hour)}`;
    const before = unsaved.get(key);
    const points = before?.hour === hour ? before.points : [];

    points.push(...added);
    unsaved.set(key, {
      series,
      hour,
      points: points.length > MOST_UNMERGED ? fitted(points) : points,
    });
    this.#unsaved.set(uid, unsaved);
  }

  async #saveDevice(uid: string): Promise<void> {
    const hours = [...(this.#unsaved.get(uid)?.values() ?? [])];
    this.#unsaved.delete(uid);

    try {
      await this.#write(uid, hours);
    } catch (error) {
      for (const { series, hour, points } of hours) this.#add(uid, series, hour, points);
      throw error;
    }
  }

  // The points are added to what is stored, since another instance may have saved some too.
  #write(uid: string, hours: UnsavedHour[]): Promise<void> {
    return this.store.transact(async (tx) => {
      const history = await tx.get(historyRecords, [uid]);

      for (const { series, hour, points } of hours) {
        if (!history?.series.some(({ id }) => id === series)) continue;

        const stored = await tx.get(hourRecords, [uid, series, placeOf(hour)]);
        const earlier = stored?.hour === hour ? unpackAll(hour, stored.points) : [];

        await tx.put(hourRecords, {
          domain: history.domain,
          uid,
          series,
          hour,
          points: packAll(fitted([...earlier, ...points])),
          expiresAt: this.store.now() + PLACES * HOUR,
        });
      }
    });
  }
}
