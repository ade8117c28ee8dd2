import { randomUUID } from 'node:crypto';
import { Access } from '../../../directory/access.ts';
import type { CallerWork, Work } from '../../../directory/changes.ts';
import { audit } from '../../../directory/changes.ts';
import type { EntityRef } from '../../../directory/lookup.ts';
import { checkName, type Lookup, nameOf } from '../../../directory/lookup.ts';
import type { Parts } from '../../../directory/parts.ts';
import type { EntityRecord } from '../../../directory/records.ts';
import { hasAccount } from '../../../directory/records.ts';
import type { Requester } from '../../../directory/requester.ts';
import { selfWrittenIn } from '../../../directory/self-asserted.ts';
import { Conflict, checking, Forbidden, Invalid, NotFound } from '../../../errors.ts';
import type { JsonObject } from '../../../json.ts';
import { quote, rejectUnknownKeys } from '../../../json.ts';
import { isAdmin } from '../../../policy/context.ts';
import { foldName } from '../../../policy/names.ts';
import { textIn } from '../communities.ts';
import type { Reading } from '../finding.ts';
import { changeWith, readingAs } from '../finding.ts';
import { communityLimits } from '../records.ts';
import type { Bubble } from './records.ts';
import { bubbleRecords, findBubble, isInBubble } from './records.ts';
import type { Requirements } from './requirements.ts';
import { attributesOf, parseRequirements } from './requirements.ts';

export interface BubbleView {
  name: string;
  owner: string;
  attributes: Requirements;
  /** Those of its attributes that users can set themselves. */
  selfAsserted: string[];
  /** Whether the caller is in it. */
  member: boolean;
  /** Those that the caller may read. */
  devices: EntityRef[];
}

export class Bubbles {
  constructor(private readonly parts: Parts) {}

  create(requester: Requester, given: JsonObject): Promise<BubbleView> {
    return changeWith(this.parts, requester, ['entities:write', 'bubble.create'], async (work) =>
      viewOf(work, await createBubble(work, given)),
    );
  }

  async read(caller: Requester, name: string): Promise<BubbleView> {
    const reading = readingAs(this.parts, caller);
    return viewOf(reading, await existingBubble(reading.lookup, name));
  }

  async *list(caller: Requester, afterName?: string): AsyncIterable<BubbleView> {
    const reading = readingAs(this.parts, caller);
    const range = {
      index: 'name',
      prefix: [caller.domain],
      after: afterName ? [foldName(afterName)] : undefined,
    };

    for await (const bubble of this.parts.store.scan(bubbleRecords, range))
      yield await viewOf(reading, bubble);
  }

  delete(requester: Requester, name: string): Promise<void> {
    return changeWith(this.parts, requester, ['entities:write', 'bubble.delete'], async (work) => {
      const bubble = await existingBubble(work.lookup, name);
      if (!manages(work.caller, bubble))
        throw new Forbidden('only its owner or an admin deletes a bubble');

      await work.tx.delete(bubbleRecords, [bubble.uid]);
      await auditOf(work, bubble, 'bubble.delete');
    });
  }

  addDevice(requester: Requester, name: string, ref: EntityRef): Promise<BubbleView> {
    return changeWith(this.parts, requester, ['entities:write', 'bubble.add'], async (work) =>
      viewOf(
        work,
        await addToBubble(
          work,
          await existingBubble(work.lookup, name),
          await work.lookup.existingEntity(ref),
        ),
      ),
    );
  }

  removeDevice(requester: Requester, name: string, ref: EntityRef): Promise<BubbleView> {
    return changeWith(this.parts, requester, ['entities:write', 'bubble.remove'], async (work) => {
      const before = await existingBubble(work.lookup, name);
      const device = await work.lookup.existingEntity(ref);

      if (device.owner.uid !== work.caller.uid && !manages(work.caller, before)) {
        throw new Forbidden("only its owner, the bubble's or an admin takes a device out");
      }
      if (!before.devices.includes(device.uid))
        throw new Conflict(`${nameOf(device)} is not in the bubble`);

      const bubble = { ...before, devices: before.devices.filter((uid) => uid !== device.uid) };
      await work.tx.put(bubbleRecords, bubble);
      await auditOf(work, bubble, 'bubble.remove', device);
      return viewOf(work, bubble);
    });
  }
}

export async function createBubble(work: CallerWork, given: JsonObject): Promise<Bubble> {
  const { caller, lookup, tx } = work;
  rejectUnknownKeys(given, ['name', 'attributes']);

  const name = textIn('name', given.name).trim();
  checking('name', () => checkName('a name', name));
  if (await findBubble(lookup, name))
    throw new Conflict(`the bubble ${quote(name)} already exists`).about('name');

  const bubble = {
    uid: randomUUID(),
    domain: caller.domain,
    name,
    owner: { uid: caller.uid, id: caller.id },
    attributes: parseRequirements(given.attributes),
    isNamedByAdmin: isAdmin(caller),
    devices: [],
  };

  await tx.put(bubbleRecords, bubble);
  await auditOf(work, bubble, 'bubble.create');
  return bubble;
}

export async function addToBubble(
  work: CallerWork,
  before: Bubble,
  device: EntityRecord,
): Promise<Bubble> {
  const { caller, lookup } = work;
  const most = communityLimits.devicesPerBubble;

  if (hasAccount(device.type))
    throw new Invalid('a user is in a bubble by her attributes, and a client never');
  if (device.owner.uid !== caller.uid)
    throw new Forbidden(`${nameOf(device)}: only its owner adds it`);
  if (before.owner.uid !== caller.uid && !(await isInBubble(lookup, before, caller.uid)))
    throw new Forbidden(
      "only its owner, or someone who has the bubble's attributes, adds a device",
    );

  if (before.devices.includes(device.uid)) return before;
  if (before.devices.length >= most) throw new Invalid(`a bubble has at most ${most} devices`);

  const bubble = { ...before, devices: [...before.devices, device.uid] };
  await work.tx.put(bubbleRecords, bubble);
  await auditOf(work, bubble, 'bubble.add', device);
  return bubble;
}

function manages(caller: Requester, { owner }: Bubble): boolean {
  return caller.uid === owner.uid || isAdmin(caller);
}

async function existingBubble(lookup: Lookup, name: string): Promise<Bubble> {
  return (
    (await findBubble(lookup, name)) ?? Promise.reject(new NotFound(`the bubble ${quote(name)}`))
  );
}

function auditOf(
  work: Work,
  { uid, name, owner }: Bubble,
  event: string,
  device?: EntityRef,
): Promise<void> {
  return audit(work, {
    event,
    entity: { uid, id: name, type: '/bubble', owner },
    detail: device && `${device.type}/${device.id}`,
  });
}

async function viewOf({ parts, lookup, caller }: Reading, bubble: Bubble): Promise<BubbleView> {
  const { name, owner, attributes } = bubble;
  const isSelfWritten = await lookup.once('self-written', () => selfWrittenIn(parts, lookup));
  const devices: EntityRef[] = [];

  for (const uid of caller.scopes.includes('entities:read') ? bubble.devices : []) {
    const device = await lookup.withUid(uid);
    if (device && (await Access.to(device, caller, parts, lookup)).view(device))
      devices.push({ type: device.type, id: device.id });
  }

  return {
    name,
    owner: owner.id,
    attributes,
    selfAsserted: attributesOf(attributes).filter(isSelfWritten),
    member: await isInBubble(lookup, bubble, caller.uid),
    devices,
  };
}
