import type { Work } from '../../directory/changes.ts';
import { audit } from '../../directory/changes.ts';
import type { Saved } from '../../directory/extensions.ts';
import { isActive } from '../../directory/records.ts';
import { own } from '../../json.ts';
import type { Target } from '../../policy/context.ts';
import { USER } from '../../policy/names.ts';
import { assuredAttributesOf } from './assured.ts';
import type { Authority, KeyHolder } from './records.ts';
import { authorityRecords, keyHolderRecords } from './records.ts';

// A key cannot be taken back, so what is encrypted after a loss is for another epoch.

export async function raiseEpoch(work: Work, authority: Authority): Promise<number> {
  const epoch = authority.epoch + 1;

  await work.tx.put(authorityRecords, { ...authority, epoch });
  await audit(work, { event: 'privacy.epoch', detail: String(epoch) });
  return epoch;
}

export async function noteLossBySave(work: Work, { after }: Saved): Promise<void> {
  const holder = after.type === USER && (await work.tx.get(keyHolderRecords, [after.uid]));
  if (!holder) return;

  const held = await assuredAttributesOf(work.lookup, after);
  const hasAll = Object.entries(holder.attributes).every(
    ([name, value]) => own(held, name) === value,
  );
  if (!hasAll || !isActive(after)) await endKeysOf(work, holder);
}

export async function noteLossByRemoval(work: Work, { type, uid }: Target): Promise<void> {
  const holder = type === USER && (await work.tx.get(keyHolderRecords, [uid]));

  if (holder) await endKeysOf(work, holder);
}

async function endKeysOf(work: Work, { uid, domain, epoch }: KeyHolder): Promise<void> {
  const authority = await work.tx.get(authorityRecords, [domain]);

  await work.tx.delete(keyHolderRecords, [uid]);
  if (authority?.epoch === epoch) await raiseEpoch(work, authority);
}
