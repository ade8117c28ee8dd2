import { closeSync, existsSync, openSync, readSync } from 'node:fs';
import { join } from 'node:path';
import type { Table } from './manifest.ts';
import { asDamage, Damage } from './survey.ts';
import { isIntactTable } from './table-file.ts';

/**
 * The tables whose checksums have not been verified yet. Verifying all of a large store would delay
 * the start by minutes, so most tables are verified in the background, or sooner if a read needs
 * their keys. Each file is held open, since LevelDB may merge the table into a new one, with new
 * checksums, and delete the file.
 */
export class UncheckedTables {
  readonly #files = new Map<Table, number>();
  /** One buffer takes each table in turn. Hundreds of buffers would leave the process 30 MB larger. */
  #buffer: Buffer | undefined;

  constructor(private readonly location: string) {}

  get size(): number {
    return this.#files.size;
  }

  get isEmpty(): boolean {
    return this.#files.size === 0;
  }

  /** Opens a table's file, and keeps the table to be checked later. */
  checkLater(table: Table): void {
    try {
      this.#files.set(table, openSync(join(this.location, table.name), 'r'));
    } catch (error) {
      throw asDamage(table.name, error);
    }
  }

  /** Checks a table at once, and throws `Damage` if it is damaged. */
  checkNow(table: Table): void {
    this.checkLater(table);
    this.#check(table);
  }

  checkNext(): void {
    const [table] = this.#files.keys();
    if (table) this.#check(table);
  }

  /** Checks each table that may hold a key from `first` to `last`. */
  checkRange(first: string, last: string): void {
    if (this.isEmpty) return;
    const [low, high] = [Buffer.from(first), Buffer.from(last)];

    for (const table of this.#files.keys())
      if (table.smallest.compare(high) <= 0 && table.largest.compare(low) >= 0) this.#check(table);
  }

  /** Checks the tables that LevelDB has deleted, whose contents now have new checksums elsewhere. */
  checkMerged(): void {
    for (const table of this.#files.keys())
      if (!existsSync(join(this.location, table.name))) this.#check(table);
  }

  /** Frees the buffer, which the next check makes again. */
  release(): void {
    this.#buffer = undefined;
  }

  close(): void {
    for (const file of this.#files.values()) closeSync(file);
    this.#files.clear();
  }

  /** Reads a table into the buffer. The result is shorter than `size` if the file has been cut short. */
  #read(file: number, size: number): Buffer {
    if (!this.#buffer || this.#buffer.length < size) this.#buffer = Buffer.allocUnsafeSlow(size);
    let length = 0;

    while (length < size) {
      const read = readSync(file, this.#buffer, length, size - length, length);
      if (read === 0) break;

      length += read;
    }
    return this.#buffer.subarray(0, length);
  }

  #check(table: Table): void {
    const file = this.#files.get(table);
    if (file === undefined) return;

    try {
      if (!isIntactTable(this.#read(file, table.size)))
        throw new Damage(`${table.name} has a wrong checksum`);
    } catch (error) {
      throw asDamage(table.name, error);
    } finally {
      this.#files.delete(table);
      closeSync(file);
    }
  }
}
