// Keeps a damaged store from being opened, read or copied.

import { existsSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Logger } from 'pino';
import { errorCode, errorMessage, SetupError, StoreUnavailable } from '../../base/errors.ts';
import { StoreDamaged } from '../store.ts';
import type { Table } from './files/manifest.ts';
import {
  currentManifest,
  DAMAGE_MARK,
  Damage,
  fingerprintOf,
  isUnused,
  surveyFiles,
} from './files/survey.ts';
import { UncheckedTables } from './files/unchecked-tables.ts';

/** Another process has the LevelDB store open. */
export class StoreLocked extends SetupError {
  constructor(location: string) {
    super(`${location} is locked by another Lockgate process; stop it, or choose another --data`);
  }
}

export interface IntegrityOptions {
  /** Tables that take more bytes than this in all are checked after the store opens. By default, none are. */
  checkedAtOpen?: number;
  /** Returns advice for the operator, which ends the message about a damaged store. */
  advise?(): Promise<string>;
}

/**
 * Each unchecked table is held open. Tables beyond this number are checked at the start, so that
 * the process has file descriptors left for its sockets.
 */
const MOST_OPEN_FILES = 8192;

const FIRST_REQUESTS_MS = 500;

/** Checks one store's files, and halts the store for good once it finds damage. */
export class Integrity {
  readonly #unchecked: UncheckedTables;
  #damage: Damage | undefined;
  #onDamage = (): void => {};

  constructor(
    private readonly location: string,
    private readonly options: IntegrityOptions,
    private readonly log: Logger,
  ) {
    this.#unchecked = new UncheckedTables(location);
  }

  get isDamaged(): boolean {
    return this.#damage !== undefined;
  }

  /** Rejects if the store must not be opened. It changes no file. */
  async checkBeforeOpening(): Promise<void> {
    if (isUnused(this.location)) return;
    const before = fingerprintOf(this.location);

    try {
      const tables = surveyFiles(this.location);
      const bytes = tables.reduce((sum, { size }) => sum + size, 0);
      const isLarge = bytes > (this.options.checkedAtOpen ?? Infinity);

      for (const table of tables) {
        const canWait = isLarge && this.#unchecked.size < MOST_OPEN_FILES;

        if (canWait) this.#unchecked.checkLater(table);
        else this.#unchecked.checkNow(table);
      }
    } catch (error) {
      this.#unchecked.close();
      if (!(error instanceof Damage))
        throw new SetupError(`cannot open the store in ${this.location}: ${errorMessage(error)}`);

      // If the files changed during the check, they are not damaged: a running server has the store
      // open, and deletes tables as it merges them.
      if (fingerprintOf(this.location) !== before) throw new StoreLocked(this.location);
      throw await this.#errorWithAdvice(error);
    }
  }

  /** Checks the remaining tables in the background. `onDamage` must stop all use of the database. */
  watch(onDamage: () => void): void {
    this.#onDamage = onDamage;

    const checkRest = async (): Promise<void> => {
      // The first requests after a start check the tables that they need, and should wait for no others.
      await setTimeout(FIRST_REQUESTS_MS, undefined, { ref: false });

      while (!this.#unchecked.isEmpty) {
        await setImmediate();
        this.guard(() => this.#unchecked.checkNext());
      }
      this.#unchecked.release();
    };
    checkRest().catch((err: unknown) => {
      if (!this.isDamaged) this.log.error({ err }, "checking the store's tables failed");
    });
  }

  /**
   * Checks the tables that may hold keys from `first` to `last`. The result of reading those keys
   * must not be used until this has returned.
   */
  checkRange(first: string, last: string): void {
    if (this.#damage || !this.#unchecked.isEmpty)
      this.guard(() => this.#unchecked.checkRange(first, last));
  }

  /** Checks every table again, since a disk can go bad while the server runs. */
  async checkAll(): Promise<void> {
    const tables = new UncheckedTables(this.location);

    await this.withAdvice(async () => {
      if (this.#damage) throw this.toStoreError(this.#damage);
      while (!this.#unchecked.isEmpty)
        await setImmediate(this.guard(() => this.#unchecked.checkNext()));

      for (const table of this.guard(() => currentManifest(this.location).tables)) {
        await setImmediate();
        this.guard(() => this.#checkIfCurrent(tables, table));
      }
    });
  }

  /** Runs a check or a read. If `work` finds damage, the store is halted for good. */
  guard<R>(work: () => R): R {
    if (this.#damage) throw this.toStoreError(this.#damage);

    try {
      return work();
    } catch (error) {
      throw this.toStoreError(error);
    }
  }

  /**
   * Converts the error of a failed read into the error to throw. If the error shows damage, the
   * store is halted first.
   */
  toStoreError(error: unknown): StoreUnavailable {
    const isCorruption = errorCode(error) === 'LEVEL_CORRUPTION';
    const damage = isCorruption ? new Damage(errorMessage(error)) : error;
    if (damage instanceof Damage && !this.#damage) this.#halt(damage);

    if (this.#damage) return new StoreUnavailable(`it is damaged: ${this.#damage.message}`);
    return error instanceof StoreUnavailable ? error : new StoreUnavailable(error);
  }

  /**
   * Runs work that an operator is waiting for. If the work fails and the store is damaged, the
   * error tells the operator what to do.
   */
  async withAdvice<R>(work: () => Promise<R>): Promise<R> {
    try {
      return await work();
    } catch (error) {
      throw this.#damage ? await this.#errorWithAdvice(this.#damage) : error;
    }
  }

  /**
   * Checks the tables that LevelDB merged before they were checked, since their files will be gone
   * at the next start. Call this after the database is closed.
   */
  close(): void {
    try {
      this.guard(() => this.#unchecked.checkMerged());
    } catch (err) {
      if (!this.isDamaged) this.log.error({ err }, "checking the store's tables failed");
    }
    this.#unchecked.close();
  }

  // A table that has gone is not damage if LevelDB merged it into another after the manifest was
  // read.
  #checkIfCurrent(tables: UncheckedTables, table: Table): void {
    try {
      tables.checkNow(table);
    } catch (error) {
      const isMerged =
        !existsSync(join(this.location, table.name)) &&
        !currentManifest(this.location).tables.some(({ name }) => name === table.name);
      if (!isMerged) throw error;
    }
  }

  #halt(damage: Damage): void {
    this.#damage = damage;
    this.#unchecked.close();
    this.#onDamage();

    try {
      writeFileSync(join(this.location, DAMAGE_MARK), `${damage.message}\n`, { flush: true });
    } catch (err) {
      this.log.error({ err }, 'the damage could not be noted');
    }
    void this.#errorWithAdvice(damage).then(({ message }) => this.log.error(message));
  }

  async #errorWithAdvice({ message }: Damage): Promise<StoreDamaged> {
    const advice =
      (await this.options.advise?.().catch(() => undefined)) ?? 'Restore an earlier backup.';
    return new StoreDamaged(`the store in ${this.location} is damaged: ${message}. ${advice}`);
  }
}
