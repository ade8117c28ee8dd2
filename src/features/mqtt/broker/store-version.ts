// Counts the commits that could change a decision, so that remembered decisions end with them.

import { LRUCache } from 'lru-cache';
import { auditEntries } from '../../../audit/index.ts';
import { atMost } from '../../../base/index.ts';
import { type EntityRecord, entityRecords } from '../../../directory/records/index.ts';
import { digest } from '../../../directory/secrets/index.ts';
import { READINGS } from '../../../policy/index.ts';
import { onChangeOf, type Store } from '../../../store/index.ts';
import { mqttLimits } from '../limits.ts';

/** What is written along with readings and commands. Entities are looked at one by one. */
const ROUTINE = new Set([entityRecords.name, auditEntries.name, 'auditFolds', 'usage']);

/**
 * A commit of readings alone is not counted, or else a busy gateway could remember nothing. A lock
 * that rests on a reading sees the new value when the decision runs out of time.
 */
export class StoreVersion {
  current = 0;
  readonly #fingerprints = new LRUCache<string, string>(atMost(mqttLimits.sessions));

  constructor(store: Store) {
    store.onCommit((changes) => {
      if (changes.some(({ collection }) => !ROUTINE.has(collection))) this.current++;
    });

    onChangeOf(store, entityRecords, (uid, entity) => {
      const fingerprint = entity && withoutReadings(entity);
      if (!fingerprint || fingerprint !== this.#fingerprints.get(uid)) this.current++;
      this.#fingerprints.set(uid, fingerprint);
    });
  }
}

function withoutReadings(entity: EntityRecord): string {
  return digest(
    JSON.stringify({ ...entity, attributes: { ...entity.attributes, [READINGS]: null } }),
  );
}
