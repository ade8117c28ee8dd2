import { contextLimits } from './records.ts';

/** What one change has set off so far. It all runs in the reporter's transaction, so each user's share is bounded. */
export class Cascade {
  readonly #run = new Set<string>();
  readonly #bytes = new Map<string, number>();

  /** No connection runs twice, which cuts every loop. */
  isFirstRun(connection: string): boolean {
    return this.#run.size < this.#run.add(connection).size;
  }

  hasRoom(share: string): boolean {
    return (this.#bytes.get(share) ?? 0) < contextLimits.bytesPerChange;
  }

  spend(share: string, bytes: number): void {
    this.#bytes.set(share, (this.#bytes.get(share) ?? 0) + bytes);
  }
}
