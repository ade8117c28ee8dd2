import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import { LOCAL_AUTH, newUserRef } from '../../directory/user-rules.ts';
import type { Json, JsonObject } from '../../json.ts';
import { isObject, quote } from '../../json.ts';
import { USER } from '../../policy/names.ts';
import { WHOLE_ENTITY } from '../../policy/parse.ts';
import { EVERY_TYPE } from '../../policy/policy-set.ts';
import type { Setting } from '../setting.ts';
import { schemasByType } from '../types-and-policies.ts';
import { configuredPolicies, flowsIn, forUsersOnly, narrowedFrom, widening } from './policies.ts';
import type { AgileConfig } from './read.ts';

// AGILE's configuration, as a Lockgate configuration.

const OAUTH_PROVIDERS = ['github', 'google', 'dropbox'];
const DEVICE_READS_ITSELF = { op: 'read', locks: [{ lock: 'isSelf' }] };

export function translateAgile(agile: AgileConfig, warnings: string[]): JsonObject {
  const { ui, core } = agile;
  const schemas = core.get('schema-validation');
  const warn = (setting: Setting, text: string): void =>
    void warnings.push(`${setting.source}: ${text}`);

  if (ui.get('https_port').isSet)
    warn(ui.get('https_port'), 'is not used, and only http_port is served');
  if (core.get('audit').get('timeframe').isSet)
    warn(core.get('audit').get('timeframe'), 'is not used, and entries are kept 90 days');

  const translated = {
    port: ui.get('http_port').value,
    cors: ui.get('cors').value,
    providers: providersOf(agile, warn),
    entityTypes: schemas.value,
    policies: policiesOf(
      agile,
      schemasByType(schemas).map(([type]) => type),
      (text) => warn(core.get('policies'), text),
    ),
    bootstrap: bootstrapOf(core.get('configure_on_boot')),
  };
  return JSON.parse(JSON.stringify(translated));
}

function providersOf(
  { ui, folder }: AgileConfig,
  warn: (setting: Setting, text: string) => void,
): JsonObject {
  const listed = ui.get('enabledStrategies');
  const auth = ui.get('auth');

  // Version 1 has no list, and offers each provider that has settings.
  const names = listed.isSet
    ? listed.items().map((name) => name.text())
    : [LOCAL_AUTH, ...OAUTH_PROVIDERS.filter((name) => auth.get(name).isSet)];
  const providers: JsonObject = { [LOCAL_AUTH]: false };

  for (const name of names) {
    const settings =
      name === 'webid' ? webIdSettings(ui, folder) : settingsOf(name, auth.get(name));

    if (settings) providers[name] = settings;
    else
      warn(
        listed,
        `${quote(name)} is left off, since ${name === 'webid' ? 'the files in "tls" are missing' : 'it is no stock provider'}`,
      );
  }
  return providers;
}

function settingsOf(name: string, given: Setting): JsonObject | undefined {
  if (name === LOCAL_AUTH || name === 'pam') return {};
  if (!OAUTH_PROVIDERS.includes(name)) return undefined;

  const scope = [given.get('scope').value ?? []].flat().filter(Boolean);
  return {
    clientID: given.get('clientID').text(),
    clientSecret: given.get('clientSecret').text(),
    ...(scope.length > 0 && { scope }),
  };
}

// AGILE runs in the folder above its configuration, and its paths start there.
function webIdSettings(ui: Setting, folder: string): JsonObject | undefined {
  const [key, cert] = ['key', 'cert'].map((name) => {
    const path = ui.get('tls').get(name).value;
    return typeof path === 'string'
      ? [resolve(folder, '..', path), resolve(folder, path)].find(existsSync)
      : undefined;
  });

  return key && cert
    ? { port: ui.get('https_port_with_client').value ?? 1443, tls: { key, cert } }
    : undefined;
}

function policiesOf(
  agile: AgileConfig,
  types: string[],
  warn: (text: string) => void,
): Record<string, JsonObject> {
  const configured = configuredPolicies(agile);
  const topLevel = flowsIn(configured[EVERY_TYPE]?.[WHOLE_ENTITY]);

  for (const [type, fields] of Object.entries(topLevel ? narrowedFrom(topLevel) : {}))
    configured[type] = { ...fields, ...configured[type] };

  function isKept(field: string, flow: Json): boolean {
    const cause = widening(flow);
    if (cause) warn(`a flow of ${quote(field)} is dropped: ${cause}`);
    return !cause;
  }

  const translate = ([field, policy]: [string, Json]): [string, Json] => {
    const flows = flowsIn(policy)
      ?.filter((flow) => isKept(field, flow))
      .map(forUsersOnly);
    if (!flows) return [field, policy];

    const all = field === WHOLE_ENTITY ? [...flows, DEVICE_READS_ITSELF] : flows;
    return [field, isObject(policy) ? { ...policy, flows: all } : all];
  };

  // AGILE ignores the policies of a type that has no schema.
  const used = Object.entries(configured).filter(([type]) =>
    [EVERY_TYPE, USER, ...types].includes(type),
  );
  return Object.fromEntries(
    used.map(([type, fields]) => [type, Object.fromEntries(Object.entries(fields).map(translate))]),
  );
}

function bootstrapOf(onBoot: Setting): JsonObject {
  const users = onBoot
    .get('user')
    .items()
    .map((user) => user.object());
  const [first] = users;
  const owner: JsonObject = first
    ? { owner: newUserRef({ auth_type: LOCAL_AUTH, ...first }).id }
    : {};

  const entities = onBoot
    .entries()
    .filter(([type]) => type !== 'user')
    .flatMap(([type, list]) => list.items().map((item) => ({ ...owner, ...item.object(), type })));

  return { users, entities };
}
