// Keeps an uploaded file of users between its preview and its import. The file may hold passwords,
// so it stays on the server, sealed, and the browser gets only an id.

import { randomUUID } from 'node:crypto';
import { blameField, Refusal } from '../../../base/errors.ts';
import { requireAdmin } from '../../../directory/access/administration.ts';
import { type Requester, requireFreshSignIn } from '../../../directory/access/requester.ts';
import { isStopped, type UserImportReport } from '../../../directory/accounts/import-report.ts';
import type { Changes } from '../../../directory/entities/changes.ts';
import type { Hasher } from '../../../directory/secrets/hasher.ts';
import type { Keyring } from '../../../directory/secrets/keyring.ts';
import type { Store } from '../../../store/store.ts';
import { importUsers } from './import-users.ts';
import { readUsers } from './read-users.ts';
import { type Upload, uploadRecords } from './upload-records.ts';
import type { ColumnMap, UsersFile } from './users-file.ts';

const KEPT_FOR_MS = 30 * 60_000;

export class UserUploads {
  constructor(
    private readonly store: Store,
    private readonly keyring: Keyring,
    private readonly changes: Changes,
    private readonly hasher: Hasher,
  ) {}

  /** Keeps a file in place of the admin's last one, and returns its id. Refuses an unreadable file. */
  async add(caller: Requester, bytes: Buffer): Promise<string> {
    requireAdmin(caller);
    requireFreshSignIn(caller);
    await readUsers(bytes).catch(blameField('file'));

    const sealedFile = this.keyring.seal(bytes.toString('base64'), labelOf(caller));
    return this.#keep({ uid: caller.uid, sealedFile, map: [] });
  }

  async preview(caller: Requester, id: string): Promise<UserImportReport> {
    const file = await this.#read(await this.#find(caller, id));
    return (await importUsers(this.changes, this.hasher, caller, file, true)).userImport;
  }

  /** Adds to what the admin has said about the columns, and returns the upload's new id. */
  async mapColumns(caller: Requester, id: string, map: ColumnMap): Promise<string> {
    const upload = await this.#find(caller, id);
    const mapped = { ...upload, map: [...new Map([...upload.map, ...map])] };

    // A map with which the file cannot be read is refused before it is kept.
    await this.#read(mapped);
    return this.#keep(mapped);
  }

  /** Imports the file, and then forgets it. */
  async confirm(caller: Requester, id: string): Promise<UserImportReport> {
    const file = await this.#read(await this.#find(caller, id));
    const { userImport } = await importUsers(this.changes, this.hasher, caller, file);

    if (!isStopped(userImport)) {
      await this.store.transact(async (tx) => {
        if ((await tx.get(uploadRecords, [caller.uid]))?.id === id)
          await tx.delete(uploadRecords, [caller.uid]);
      });
    }
    return userImport;
  }

  async #keep(upload: Omit<Upload, 'id' | 'expiresAt'>): Promise<string> {
    const kept = { ...upload, id: randomUUID(), expiresAt: this.store.now() + KEPT_FOR_MS };

    await this.store.transact((tx) => tx.put(uploadRecords, kept));
    return kept.id;
  }

  async #find(caller: Requester, id: string): Promise<Upload> {
    requireAdmin(caller);

    // An upload is too short-lived to be sealed again when the key changes.
    const upload = await this.store.get(uploadRecords, [caller.uid]);
    if (upload?.id !== id || !this.keyring.hasSealed(upload.sealedFile))
      throw new Refusal(404, 'this preview is out of date; send the file again');
    return upload;
  }

  #read(upload: Pick<Upload, 'uid' | 'sealedFile' | 'map'>): Promise<UsersFile> {
    const bytes = Buffer.from(this.keyring.open(upload.sealedFile, labelOf(upload)), 'base64');
    return readUsers(bytes, { map: new Map(upload.map) });
  }
}

function labelOf({ uid }: { uid: string }): string {
  return `${uid}/uploaded users`;
}
