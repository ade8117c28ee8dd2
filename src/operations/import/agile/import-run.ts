// What the steps of one AGILE import share: its report, its users, and what earlier runs imported.

import { randomUUID } from 'node:crypto';
import { Conflict, Refusal } from '../../../base/errors.ts';
import { quote } from '../../../base/json.ts';
import type { Work } from '../../../directory/access/work.ts';
import { findHeir } from '../../../directory/entities/removal.ts';
import { type EntityRecord, FIRST_DOMAIN, type Owner } from '../../../directory/records/records.ts';
import { CLIENT, GROUP, USER } from '../../../policy/names.ts';
import type { Collection } from '../../../store/store.ts';
import type { AgileEntity, AgileInstallation, ImportNote } from './read-installation.ts';

type ImportedKind = 'users' | 'clients' | 'entities' | 'groups' | 'memberships' | 'policies';

/** What an import created, what it had to change, and what it left out. */
export interface ImportReport {
  counts: Record<ImportedKind, number>;
  /** How many entities, groups and memberships an earlier run had already imported. */
  earlier: number;
  changed: ImportNote[];
  skipped: ImportNote[];
}

/**
 * Records what has been imported, so that a later run does not bring back anything that has been
 * deleted since.
 */
export const importRecords: Collection<{ domain: string; key: string[]; uid: string }> = {
  name: 'imports',
  key: ({ key }) => key,
};

/** One run of the import, inside its transaction. */
export class ImportRun {
  readonly report: ImportReport;
  /** The entities that this run has created, as opposed to found. */
  readonly created = new Map<AgileEntity, EntityRecord>();
  /** The Lockgate user for each AGILE user, by the id in AGILE. */
  readonly users = new Map<string, EntityRecord>();
  /** The ids of all users in AGILE, including those who could not be imported. */
  readonly #agileUsers: Set<string>;

  constructor(
    readonly work: Work,
    installation: AgileInstallation,
  ) {
    const counts = { users: 0, clients: 0, entities: 0, groups: 0, memberships: 0, policies: 0 };

    this.report = { counts, earlier: 0, changed: [], skipped: [...installation.skipped] };
    this.#agileUsers = new Set(
      installation.entities.filter(({ type }) => type === USER).map(({ id }) => id),
    );
  }

  /**
   * Finds the owner for an entity or a group. An entity whose owner was deleted in AGILE gets a
   * stand-in owner, until `finishEntity` hands the entity to an admin.
   */
  async ownerOf({ type, owner: id }: Pick<AgileEntity, 'type' | 'owner'>): Promise<Owner> {
    const user = this.users.get(id);
    if (user) return { uid: user.uid, id: user.id };

    if (this.#agileUsers.has(id)) throw new Conflict(`its owner ${quote(id)} is not here`);
    if (type === CLIENT || type === GROUP) throw new Conflict(`its owner ${quote(id)} was deleted`);

    const standIn = { uid: randomUUID(), id };
    await findHeir(this.work, standIn);
    return standIn;
  }

  /**
   * The uid that an earlier run gave to this item, if any. Such an item is counted in the report.
   */
  async uidFromEarlierRun(key: string[]): Promise<string | undefined> {
    const uid = (await this.work.tx.get(importRecords, key))?.uid;
    if (uid) this.report.earlier += 1;
    return uid;
  }

  async recordImport(kind: ImportedKind, key: string[], uid: string): Promise<void> {
    this.report.counts[kind] += 1;
    await this.work.tx.put(importRecords, { domain: FIRST_DOMAIN, key, uid });
  }

  /**
   * Runs a step, and reports it as skipped if it is refused. Each step makes its checks before its
   * first write, so a refused step leaves nothing behind.
   */
  async runOrSkip(about: string, step: () => Promise<void>): Promise<void> {
    try {
      await step();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      this.report.skipped.push({
        about,
        text: error.message.replace(about, '').replace(/^:? /, ''),
      });
    }
  }
}
