import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { newFolder } from './folders.js';
import { idOf, passwordOf } from './gateway.js';

// An AGILE installation, written in its own storage and configuration formats.

import { hashSync } from 'bcryptjs';
import { Level } from 'level';

const IS_USER = { lock: 'hasType', args: ['/user'] };
const owner = (op) => ({ op, locks: [IS_USER, { lock: 'isOwner' }] });
const admin = (op) => ({ op, locks: [IS_USER, { lock: 'attrEq', args: ['role', 'admin'] }] });

const SHARED = [{ op: 'read' }, owner('write'), admin('write')];
const TOP_LEVEL = { flows: SHARED, actions: { read: [{ action: 'delete' }] } };
const ACTIONS = [owner('read'), admin('read'), owner('write'), admin('write')];

export const OWNER_ONLY = [owner('read'), owner('write')];

export function agileUser(name, more) {
  const id = idOf(name);
  const password = hashSync(passwordOf(name), 4).replace('$2b$', '$2a$');

  return {
    id,
    type: '/user',
    owner: id,
    user_name: name,
    auth_type: 'agile-local',
    password,
    ...more,
  };
}

function policyRecord(key, fields) {
  const d = { 0: { p: [{ op: 'write' }, { op: 'read' }], c: 1 }, 2: { p: TOP_LEVEL, c: 1 } };
  const o = { s: 2, m: null, p: {} };
  const all = {
    actions: ACTIONS,
    policies: SHARED,
    'policies.policies.policies': [{ op: 'read' }],
    groups: TOP_LEVEL,
    ...fields,
  };

  for (const [at, [field, p]] of Object.entries(all).entries()) {
    const node = field.split('.').reduce((parent, name) => {
      parent.p[name] ??= { s: null, m: null, p: {} };
      return parent.p[name];
    }, o);

    node.s = 2 * at + 3;
    d[node.s] = { p, c: 1 };
  }
  return { _id: key, pO: { d, e: 0, o }, t: 1 };
}

/** `policies` has the policies by field of each `id###type`. */
export async function writeAgileData({ entities, groups = [], policies = {} }) {
  const folder = newFolder();
  const keys = new Set([
    ...entities.map(({ id, type }) => `${id}###${type}`),
    ...Object.keys(policies),
  ]);
  const defaults = (key) => (key.endsWith('/device') ? { credentials: OWNER_ONLY } : {});

  const tables = {
    entities: entities.map((entity) => [
      JSON.stringify({ id: entity.id, type: entity.type }),
      entity,
    ]),
    groups: groups.map((group) => [
      JSON.stringify({ group_name: group.group_name, owner: group.owner }),
      group,
    ]),
    policies: [...keys].map((key) => [
      key,
      policyRecord(key, { ...defaults(key), ...policies[key] }),
    ]),
  };

  for (const [name, records] of Object.entries(tables)) {
    const db = new Level(join(folder, `database__${name}`), { valueEncoding: 'json' });
    await db.batch(records.map(([key, value]) => ({ type: 'put', key, value })));

    // So that the importer meets both table files and a log.
    if (name === 'policies') await db.compactRange('', '\uffff');
    await db.close();
  }
  return folder;
}

export const DEVICE_SCHEMA = {
  id: '/device',
  type: 'object',
  properties: { name: { type: 'string' } },
  required: ['name'],
};

export const CORE_CONF = {
  storage: { dbName: 'database_' },
  policies: {
    top_level_policy: TOP_LEVEL,
    'policy-policy-root': { attribute: 'policies', policy: SHARED },
    'action-policy-root': { attribute: 'actions', policy: ACTIONS },
    attribute_level_policies: { device: { credentials: OWNER_ONLY, serial: OWNER_ONLY } },
  },
  'schema-validation': [DEVICE_SCHEMA],
};

export function writeAgileConf(
  { ui = { http_port: 3000 }, core = CORE_CONF },
  save = (text) => text,
) {
  const folder = newFolder();
  const module = (exported) =>
    save(
      `// Café settings\r\nvar conf = ${JSON.stringify(exported)};\r\nmodule.exports = conf;\r\n`,
    );

  writeFileSync(join(folder, 'package.json'), '{"type": "module"}');
  writeFileSync(join(folder, 'agile-ui-conf.js'), module(ui));
  writeFileSync(join(folder, 'agile-idm-core-conf.js'), module(core));
  return folder;
}
