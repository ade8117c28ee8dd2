import assert from 'node:assert/strict';
import { Validator } from '@seriousme/openapi-schema-validator';
import Ajv from 'ajv/dist/2020.js';
import { furnish, pageOf, wordsIn } from '../support/console.js';
import { routesRegisteredBy } from '../support/express-routes.js';
import { idOf, startGateway } from '../support/gateway.js';
import { assertRefused, ok } from '../support/http.js';
import { signedIn } from '../support/visitor.js';

// What people open in a browser. Every other route belongs in the document.
const PAGE =
  /^\S+ \/($|(console|docs|account|apps|auth|login|logout|signup|invite|reset|device)\b|oauth2\/.*\/(decision|confirm)$)/;

describe('the OpenAPI document', () => {
  let gateway;
  let registered;
  let document;
  let operations;

  before(async () => {
    registered = await routesRegisteredBy(async () => {
      gateway = await startGateway({ registration: 'approval', features: { privacy: true } });
      await gateway.send('GET', '/api/v1/user');
      await gateway.send('GET', '/console');
    });
    document = ok(await gateway.send('GET', '/openapi.json'));
    operations = Object.entries(document.paths).flatMap(([path, methods]) =>
      Object.entries(methods).map(([method, operation]) => ({
        ...operation,
        path,
        method: method.toUpperCase(),
      })),
    );
  });
  after(() => gateway.close());

  it('is valid OpenAPI 3.1', async () => {
    const validator = new Validator();

    assert.deepEqual(await validator.validate(document), { valid: true });
    assert.equal(validator.version, '3.1');
  });

  it('gives each operation an id of its own', () => {
    assert.equal(new Set(operations.map(({ operationId }) => operationId)).size, operations.length);
  });

  it('lists the routes that the server has, and no others', () => {
    const takesAny = (path) => registered.includes(`ANY ${path}`);
    const documented = operations.map(
      ({ method, path }) => `${takesAny(path) ? 'ANY' : method} ${path}`,
    );

    assert.deepEqual(
      [...new Set(documented)].sort(),
      registered.filter((route) => !PAGE.test(route)).sort(),
    );
  });

  it('names the authentication and the scope that each operation really needs', async () => {
    const powerless = await gateway.callerFor('bob', 'profile');
    const batch = { entityType: 'gateway', entityId: 'self', field: 'name', method: 'read' };
    const self = { type: 'gateway', id: 'self' };
    const json = {
      ...batch,
      value: 1,
      policy: [],
      criteria: [],
      actions: [],
      group_name: 'g',
      old_password: 'a',
      new_password: 'b',
      subject: self,
      resource: self,
      action: { name: 'read' },
      name: 'n',
      owner: 'none',
    };

    for (const { method, path, security } of operations) {
      const route = `${method} ${path}`;
      const url = `${path.replace('{type}', 'gateway').replace(/\{\w+\}/g, 'self')}?user_name=a&auth_type=b`;
      const [{ token: scopes, client } = {}] = security;
      const anonymous = await gateway.send(
        method,
        url,
        client && { form: { grant_type: 'client_credentials' } },
      );

      assert.equal(anonymous.status === 401, security.length > 0, route);
      if (!scopes?.length) continue;

      const body = path.endsWith('/capabilities')
        ? { de: 'self', type: 'gateway', ar: [{ ac: 'a', re: '*' }] }
        : json;

      const options = {
        token: powerless.token,
        json: method === 'GET' || path.startsWith('/oauth2') ? undefined : body,
      };
      const weak = await gateway.send(method, path.includes('audit') ? path : url, options);
      assert.equal(weak.status, 403, `${route}: ${weak.text}`);
      if (method === 'GET' || !/pdp/.test(path))
        assert.match(
          weak.headers.get('www-authenticate'),
          new RegExp(`scope="${scopes[0]}"`),
          route,
        );
    }
  });

  it('describes what each GET really answers', async () => {
    await furnish(gateway);
    await signedIn(gateway, 'bob');
    const ajv = new Ajv({ strict: false });
    const values = {
      type: 'sensor',
      id: 'hall',
      owner: idOf('alice'),
      name: 'family',
      field: 'name',
      community: 'street',
      user: 'alice',
      bubble: 'staff',
    };
    const reads = operations.filter(
      ({ method, path, responses }) =>
        method === 'GET' &&
        responses[200]?.content?.['application/json'] &&
        !/tokens|logout|SocIoTal/.test(path),
    );

    for (const { path, responses } of reads) {
      const filled = path
        .replace('user/{id}', `user/${idOf('alice')}`)
        .replace(/\{(\w+)\}/g, (_, name) => values[name]);
      const url =
        path === '/api/v1/user' ? `${path}?user_name=alice&auth_type=agile-local` : filled;
      const asAlice = await gateway.send('GET', url, { token: gateway.alice.token });
      const body =
        asAlice.status === 403
          ? ok(await gateway.send('GET', url, { token: gateway.bob.token }))
          : ok(asAlice);

      const { schema } = responses[200].content['application/json'];
      assert.ok(
        ajv.validate({ ...schema, components: document.components }, body),
        `${path}: ${ajv.errorsText()}`,
      );
    }
    assert.ok(reads.length > 25);
  });

  it('is shown at /docs, to anyone', async () => {
    const page = wordsIn(await gateway.send('GET', '/docs'));

    for (const { method, path, summary } of operations)
      assert.ok(page.includes(`${method} ${path} ${summary}`), path);
  });

  it('leaves out a feature that is off, as the console does', async () => {
    const plain = await startGateway({ features: { devices: false } });
    try {
      const alice = await signedIn(plain, 'alice');
      ok(await plain.alice.post('/entity/device/lamp', { name: 'Lamp' }));

      assert.doesNotMatch((await plain.send('GET', '/openapi.json')).text, /capabilities/);
      assert.doesNotMatch(
        (await alice.open(pageOf('device', 'lamp'))).text,
        /Capabilities|One-time/,
      );
      assertRefused(await alice.open('/console/capabilities'), 404);
    } finally {
      await plain.close();
    }
  });
});
