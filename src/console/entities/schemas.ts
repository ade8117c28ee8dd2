// Reading an entity type's JSON Schema for a form.

import { listOr } from '../../directory/client-settings.ts';
import { NotFound } from '../../errors.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, own, quote } from '../../json.ts';
import { typeName, USER } from '../../policy/names.ts';
import type { Visit } from '../visit.ts';

/** OpenID's claims, which apps ask for and the stock schema merely allows. */
const PROFILE: JsonObject = {
  name: { type: 'string', title: 'Full name' },
  email: { type: 'string', title: 'E-mail address' },
};
const LONGEST_CHAIN = 8;

/** An entity can outlive its type, so a page that only reads gives a `fallback`. */
export function schemaOf(
  { directory, caller }: Visit,
  type: string,
  fallback?: JsonObject,
): JsonObject {
  const all = directory.reader.schemas(caller);
  const found = all.find(({ id }) => id === type) ?? fallback;
  if (!found) throw new NotFound(`the entity type ${quote(type)}`);

  const schema = inlined(found, found, all, 0);
  if (type !== USER || schema.additionalProperties === false) return schema;
  return { ...schema, properties: { ...PROFILE, ...propertiesOf(schema) } };
}

export function propertiesOf({ properties }: JsonObject): JsonObject {
  return isObject(properties) ? properties : {};
}

/** With `$ref` and `allOf` worked in. What a recursive schema has below the limit is edited as JSON. */
function inlined(
  schema: Json | undefined,
  root: JsonObject,
  all: JsonObject[],
  depth: number,
): JsonObject {
  if (!isObject(schema) || depth > LONGEST_CHAIN) return {};

  if (typeof schema.$ref === 'string') {
    const [id, pointer = ''] = schema.$ref.split('#');
    const home = id ? all.find((other) => other.id === typeName(id)) : root;
    return inlined(
      pointer.split('/').slice(1).reduce<Json | undefined>(own, home),
      home ?? root,
      all,
      depth + 2,
    );
  }

  const below = (part: Json | undefined): JsonObject => inlined(part, root, all, depth + 1);
  const members = Object.entries(propertiesOf(schema)).map(([name, member]) => [
    name,
    below(member),
  ]);
  const self: JsonObject = {
    ...schema,
    properties: Object.fromEntries(members),
    items: below(schema.items),
  };

  const parts = [...(Array.isArray(schema.allOf) ? schema.allOf : []).map(below), self];

  return {
    ...Object.assign({}, ...parts),
    properties: Object.assign({}, ...parts.map(propertiesOf)),
    required: parts.flatMap(({ required }) => listOr(required, [])),
  };
}
