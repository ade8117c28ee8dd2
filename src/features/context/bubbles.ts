import { isDeepStrictEqual } from 'node:util';
import type { CallerWork } from '../../directory/changes.ts';
import type { Lookup } from '../../directory/lookup.ts';
import { requireUser } from '../../directory/requester.ts';
import { Invalid } from '../../errors.ts';
import type { JsonObject } from '../../json.ts';
import { jsonBytes, quote } from '../../json.ts';
import type { Caller } from '../../policy/context.ts';
import { foldName } from '../../policy/names.ts';
import { addToBubble, createBubble } from '../communities/bubbles/bubbles.ts';
import { type Bubble, bubbleRecords, findBubble } from '../communities/bubbles/records.ts';
import { BUBBLE_ATTRIBUTES, parseRequirements } from '../communities/bubbles/requirements.ts';
import type { ShownElement } from './broker.ts';
import { accessIfVisible, withName } from './entities.ts';
import type { Metadata } from './records.ts';
import { SENSOR } from './records.ts';
import type { Reported } from './reports.ts';
import { ensureContext } from './reports.ts';
import type { Selector } from './selectors.ts';
import { matcherFor } from './selectors.ts';

// A domain's bubbles, in the shape of context entities.

export const BUBBLE_TYPE = 'http://sociotal.namespace.bubble';

const MEMBERS = { name: 'BubbleEntityMembers', type: `${BUBBLE_TYPE}.bubbleEntityMembers` };
const SCIM = 'urn:ietf:params:scim:schemas:core:2.0:';
const REQUIRED_TYPE = `${BUBBLE_TYPE}.required`;
const MOST_DETAIL_BYTES = 8192;

export function countOfMembers(attributes: Reported[]): number {
  const { value } = withName(attributes, MEMBERS.name) ?? {};
  return Array.isArray(value) ? value.length : 0;
}

/** Registering a bubble that exists adds members to it. */
export async function registerBubble(
  work: CallerWork,
  name: string,
  attributes: Reported[],
): Promise<void> {
  if (!work.parts.featuresOn.has('communities'))
    throw new Invalid('bubbles need the feature "communities"');
  requireUser(work.caller);

  const { value: members = [] } = withName(attributes, MEMBERS.name) ?? {};
  if (!Array.isArray(members) || !members.every((id) => typeof id === 'string'))
    throw new Invalid(`"${MEMBERS.name}" must be a list of entity ids`);

  let bubble = await definedBubble(
    work,
    name,
    attributes.filter((attribute) => attribute.name !== MEMBERS.name),
  );

  for (const id of members)
    bubble = await addToBubble(work, bubble, (await ensureContext(work, { id, type: '' })).entity);
}

async function definedBubble(
  work: CallerWork,
  name: string,
  attributes: Reported[],
): Promise<Bubble> {
  const required: JsonObject = {};
  const details: Metadata[] = [];

  for (const { name: written, type = '', value = '' } of attributes) {
    const requirement = requirementNamed(written, type);

    if (requirement === undefined) details.push({ name: written, type, value });
    else if (Object.hasOwn(required, requirement))
      throw new Invalid(`a bubble requires one value of ${requirement}`);
    else required[requirement] = value;
  }

  const known = await findBubble(work.lookup, name);
  const isSame =
    attributes.length === 0 || isDeepStrictEqual(known?.attributes, parseRequirements(required));
  if (known && isSame) return known;

  if (jsonBytes(details) > MOST_DETAIL_BYTES)
    throw new Invalid(`a bubble's other attributes take at most ${MOST_DETAIL_BYTES} bytes`);

  const bubble = { ...(await createBubble(work, { name, attributes: required })), details };
  await work.tx.put(bubbleRecords, bubble);
  return bubble;
}

// One that is meant as a requirement must never pass for a description, or the bubble is wider than meant.
function requirementNamed(name: string, type: string): string | undefined {
  const meant = type.startsWith(SCIM) ? type.slice(SCIM.length) : name;
  const known = BUBBLE_ATTRIBUTES.find(
    (attribute) => foldName(attribute) === foldName(meant.trim()),
  );

  if (known || !(type.startsWith(SCIM) || type === REQUIRED_TYPE)) return known;
  throw new Invalid(
    `a bubble cannot require ${quote(meant)} (allowed: ${BUBBLE_ATTRIBUTES.join(', ')})`,
  );
}

/** Those that a selector asks for by their type, with the members that the caller may see here. */
export async function* selectedBubbles(
  lookup: Lookup,
  caller: Caller,
  selectors: Selector[],
): AsyncIterable<ShownElement> {
  const wanted = selectors.filter(({ type }) => type === BUBBLE_TYPE);
  if (wanted.length === 0 || caller.kind !== 'user' || !lookup.parts.featuresOn.has('communities'))
    return;

  const matches = await matcherFor(lookup.parts, wanted);

  for await (const bubble of lookup.reader.scan(bubbleRecords, {
    index: 'name',
    prefix: [lookup.domain],
  })) {
    const element = { id: bubble.name, type: BUBBLE_TYPE };
    if (!matches(element)) continue;

    const required = Object.entries(bubble.attributes).map(([name, value]) => ({
      name,
      type: SCIM + name,
      value,
    }));
    const members = { ...MEMBERS, value: await membersFor(lookup, caller, bubble) };

    yield { ...element, attributes: [members, ...required, ...(bubble.details ?? [])] };
  }
}

async function membersFor(lookup: Lookup, caller: Caller, { devices }: Bubble): Promise<string[]> {
  const ids: string[] = [];

  for (const uid of devices) {
    const device = await lookup.withUid(uid);
    if (
      device?.namespace === lookup.namespaceOf(SENSOR) &&
      (await accessIfVisible(lookup, caller, device))
    )
      ids.push(device.id);
  }
  return ids;
}
