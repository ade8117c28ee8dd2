import { isDeepStrictEqual } from 'node:util';
import type { Json, JsonObject } from '../../json.ts';
import { asText, isObject, quote } from '../../json.ts';
import { ScimError } from './errors.ts';
import type { PatchPath } from './filter.ts';
import { compileFilter, equalitiesIn, parsePatchPath } from './filter.ts';
import type { Attribute } from './schemas.ts';
import { attributeNamed, memberNamed, resolvePath, valueFor, writableOf } from './schemas.ts';

// RFC 7644 §3.5.2, and what Entra ID and Okta make of it.

type Operation = 'add' | 'replace' | 'remove';

interface Edit extends Omit<PatchPath, 'path'> {
  op: Operation;
  value: Json | undefined;
}

const OPERATIONS: Operation[] = ['add', 'replace', 'remove'];
const MOST_OPERATIONS = 1000;

/** The resource as the request would leave it. */
export function patched(
  resource: JsonObject,
  attributes: Attribute[],
  body: JsonObject,
): JsonObject {
  const operations = memberNamed(body, 'Operations');
  if (!Array.isArray(operations) || operations.length > MOST_OPERATIONS) {
    throw new ScimError(
      'invalidSyntax',
      `"Operations" must be a list of at most ${MOST_OPERATIONS}`,
    );
  }

  const result = structuredClone(resource);
  for (const operation of operations) apply(result, attributes, operation);

  return writableOf(attributes, result);
}

function apply(resource: JsonObject, attributes: Attribute[], operation: Json): void {
  const [written, path, value] = ['op', 'path', 'value'].map((name) =>
    memberNamed(operation, name),
  );
  const op = OPERATIONS.find((known) => known === asText(written).toLowerCase());
  if (!op) throw new ScimError('invalidSyntax', '"op" must be add, replace or remove');

  if (path) {
    const target = parsePatchPath(asText(path));
    const steps = resolvePath(attributes, target.path);

    if (!steps) throw new ScimError('invalidPath', `there is no attribute ${quote(target.path)}`);
    if (steps[0]?.mutability === 'readOnly')
      throw new ScimError('mutability', `${quote(target.path)} cannot be changed`);
    if (op !== 'remove' && value === undefined)
      throw new ScimError('invalidValue', `${op} needs a "value"`);

    return void edit(resource, steps, { ...target, op, value });
  }

  if (op === 'remove') throw new ScimError('noTarget', 'remove needs a "path"');
  if (!isObject(value))
    throw new ScimError('invalidValue', 'with no "path", "value" must be an object');

  // Each member's name is a path. Okta sends the id along, which is passed over.
  for (const [name, member] of Object.entries(value)) {
    const target = parsePatchPath(name);
    const steps = resolvePath(attributes, target.path);

    if (steps && steps[0]?.mutability !== 'readOnly')
      edit(resource, steps, { ...target, op, value: member });
  }
}

function edit(parent: JsonObject, [attribute, ...below]: Attribute[], change: Edit): void {
  if (!attribute) return;

  const { name, multiValued } = attribute;
  const current = parent[name];
  const set = (value: Json | undefined): void =>
    void Object.assign(parent, { [name]: value ?? null });

  if (multiValued)
    return void set(
      editedList(attribute, Array.isArray(current) ? current.filter(isObject) : [], {
        ...change,
        sub: change.sub ?? below[0]?.name,
      }),
    );
  if (change.filter) throw new ScimError('invalidPath', `${quote(name)} is not a list`);

  const members = isObject(current) ? current : {};
  if (below.length > 0) {
    edit(members, below, change);
    return void set(members);
  }

  const value = change.op === 'remove' ? undefined : valueFor(attribute, change.value);
  set(isObject(value) ? { ...members, ...value } : value);
}

function editedList(attribute: Attribute, items: JsonObject[], change: Edit): JsonObject[] {
  const { op, filter, sub, value } = change;
  const { subAttributes = [] } = attribute;
  const itemsIn = (given: Json | undefined): JsonObject[] =>
    [valueFor(attribute, given)].flat().filter(isObject);

  if (!filter && !sub)
    return editedWhole(op, items, value === undefined ? undefined : itemsIn(value));

  const member = sub === undefined ? undefined : attributeNamed(subAttributes, sub);
  if (sub && !member)
    throw new ScimError('invalidPath', `${quote(attribute.name)} has no ${quote(sub)}`);

  const matches = filter ? compileFilter(filter, subAttributes) : () => true;
  if (op === 'remove' && !member) return items.filter((item) => !matches(item));

  const update = member
    ? { [member.name]: (op === 'remove' ? undefined : valueFor(member, value)) ?? null }
    : itemsIn(value)[0];
  if (op === 'remove' || items.some(matches))
    return items.map((item) => (matches(item) ? { ...item, ...update } : item));

  // Entra ID sets emails[type eq "work"].value whether or not there is such an item.
  const made = { ...equalitiesIn(filter, subAttributes), ...update };
  if (!matches(made))
    throw new ScimError('noTarget', `no item of ${quote(attribute.name)} matches the filter`);
  return [...items, made];
}

function editedWhole(op: Operation, items: JsonObject[], given?: JsonObject[]): JsonObject[] {
  if (op === 'replace') return given ?? [];

  // Entra ID names the members to remove in "value". An empty list names none.
  if (op === 'remove') {
    const named = new Set(given?.map(({ value }) => value));
    return given ? items.filter(({ value }) => !named.has(value)) : [];
  }

  const added = (given ?? []).filter(
    (item) => !items.some((other) => isDeepStrictEqual(other, item)),
  );
  const hasNewPrimary = added.some(({ primary }) => primary);

  return [
    ...items.map((item) => (hasNewPrimary && item.primary ? { ...item, primary: false } : item)),
    ...added,
  ];
}
