import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { fetchTrust, verifyCapability } from 'lockgate/client';
import { fill, pageOf, wordsIn } from '../../support/console.js';
import { eventually } from '../../support/eventually.js';
import { ADMIN, lock, read, readWrite } from '../../support/flows.js';
import { idOf, startGateway, useGateway } from '../../support/gateway.js';
import { assertRefused, countStatuses, ok } from '../../support/http.js';
import { signedIn } from '../../support/visitor.js';

const STREET = '/communities/street';
const GATE = '/entity/device/gate?community=street';

describe('communities', () => {
  const gateway = useGateway({}, { fresh: true });
  let kim;
  let street;

  const setName = (caller) =>
    caller.put('/entity/device/gate/attribute/name?community=street', { value: 'New' });
  const rolesOf = async () =>
    Object.fromEntries(
      ok(await gateway.alice.get(`${STREET}/members`)).map(({ id, roles }) => [
        id.split('!')[0],
        roles.join(),
      ]),
    );

  beforeEach(async () => {
    kim = await gateway.addUser('kim');
    street = ok(
      await gateway.alice.post('/communities', { name: 'Street', description: 'Our street' }),
    );
    ok(await gateway.alice.put(`${STREET}/members/kim`));
    ok(await kim.post(GATE, { name: 'Gate', credentials: { pin: 1 } }));
  });

  it('are listed for everyone, but for the private one that each user has', async () => {
    const { alice, bob, eve } = gateway;
    const [own, joined] = ok(await alice.get('/user/communities'));

    assert.deepEqual([own.private, own.roles, joined.id], [true, ['owner'], street.id]);
    assert.deepEqual(
      ok(await eve.get('/communities')).map(({ name, roles }) => [name, roles]),
      [['Street', []]],
    );

    for (const outsider of [eve, bob])
      assertRefused(await outsider.get(`/communities/${own.id}`), 404);
    assertRefused(await alice.delete(`/communities/${own.id}`), 409);
    assertRefused(await eve.post('/communities', { name: 'STREET' }), 409);
    assertRefused(await eve.post('/communities', { name: randomUUID() }), 400);
  });

  it('refuse what only an owner may do to a member, an outsider and an admin', async () => {
    ok(await gateway.eve.post(`${STREET}/requests`));

    for (const [method, path, body] of [
      ['put', '', { name: 'Mine' }],
      ['put', '/members/eve', { roles: ['owner'] }],
      ['delete', '/members/alice'],
      ['put', '/stage-settings', {}],
    ]) {
      for (const caller of [kim, gateway.eve, gateway.bob])
        assertRefused(await caller[method](STREET + path, body), 403);
    }

    for (const path of ['/members', '/entities', '/stages', '/stages/kim', '/stage-settings'])
      assertRefused(await gateway.eve.get(STREET + path), 403);
    for (const caller of [kim, gateway.eve]) assertRefused(await caller.delete(STREET), 403);
    assertRefused(await kim.delete(`${STREET}/requests/eve`), 403);
    assert.deepEqual(ok(await kim.get(`${STREET}/requests`)), []);
  });

  it('take people who ask, give several roles, and never have no owner', async () => {
    const { alice, bob, eve } = gateway;
    assertRefused(await alice.post('/community-roles', { name: 'warden' }), 403);
    ok(await bob.post('/community-roles', { name: 'Warden' }));

    ok(await eve.post(`${STREET}/requests`));
    assert.equal(ok(await alice.get(`${STREET}/requests`))[0].id, idOf('eve'));
    ok(await alice.put(`${STREET}/members/eve`, { roles: ['member', 'warden'] }));
    assert.deepEqual(
      [ok(await alice.get(`${STREET}/requests`)), await rolesOf()],
      [[], { alice: 'owner', eve: 'member,warden', kim: 'member' }],
    );

    assertRefused(
      await alice.put(`${STREET}/members/eve`, { roles: ['king'] }),
      400,
      /known: owner, member, warden/,
    );
    assertRefused(await bob.delete('/community-roles/warden'), 409);
    assertRefused(await alice.delete(`${STREET}/members/alice`), 409, /needs an owner/);
    assertRefused(await alice.put(`${STREET}/members/alice`, { roles: ['member'] }), 409);

    ok(await alice.put(`${STREET}/members/kim`, { roles: ['owner'] }));
    const leaving = await Promise.all([
      alice.delete(`${STREET}/members/alice`),
      kim.delete(`${STREET}/members/kim`),
    ]);
    assert.deepEqual(countStatuses(leaving), { 200: 1, 409: 1 });
  });

  it('let members read an entity, and its owner write it while she is a member', async () => {
    const { alice, bob } = gateway;
    ok(await alice.put(`${STREET}/members/bob`));

    assert.deepEqual(ok(await alice.get(GATE)), {
      id: 'gate',
      type: '/device',
      owner: idOf('kim'),
      name: 'Gate',
    });
    assert.deepEqual(
      (await Promise.all([alice, bob, kim].map(setName))).map(({ status }) => status),
      [403, 403, 200],
    );

    ok(await alice.delete(`${STREET}/members/kim`));
    assertRefused(await setName(kim), 403);
    assertRefused(await kim.get(GATE), 403);

    assertRefused(await bob.put(`${STREET}/entities/device/gate/owner`, { owner: 'bob' }), 403);
    assert.equal(
      ok(await alice.put(`${STREET}/entities/device/gate/owner`, { owner: 'alice' })).credentials,
      undefined,
    );
  });

  it('let any member write an entity whose owner is none', async () => {
    const handOver = (caller, owner) =>
      caller.put(`${STREET}/entities/device/gate/owner`, { owner });

    assertRefused(await handOver(gateway.alice, 'none'), 403);
    assertRefused(await handOver(kim, 'eve'), 400, /not a member/);
    assert.equal(ok(await handOver(kim, 'none')).owner, 'none');

    ok(await setName(gateway.alice));
    assertRefused(await setName(gateway.eve), 403);
  });

  it('give an outsider, admin or not, the same answers whether or not an entity exists', async () => {
    const question = { entityType: 'device', entityId: 'gate', field: 'name', method: 'read' };
    const pages = await Promise.all(['eve', 'bob'].map((name) => signedIn(gateway, name)));

    async function probe() {
      const answers = [gateway.eve, gateway.bob].flatMap((caller) => [
        ...['', '?community=street'].flatMap((query) => [
          ...[
            '/entity/device/gate',
            '/entity/device',
            '/pap/device/gate',
            '/pdp/device/gate/name',
          ].map((path) => caller.get(path + query)),
          caller.post(`/policy/explain${query}`, question),
          caller.post(`/capabilities${query}`, {
            de: 'gate',
            type: 'device',
            ar: [{ ac: 'open', re: '*' }],
          }),
        ]),
        ...[{ name: 'Gate' }, { id: 'gate' }, { owner: idOf('kim') }, { type: '/device' }].map(
          caller.search,
        ),
        caller.get(`${STREET}/entities`),
        caller.put(`${STREET}/entities/device/gate/owner`, { owner: 'none' }),
        caller.get('/policy/check'),
      ]);
      const seen = pages.flatMap((visitor) =>
        ['', '/policies', '/edit'].map((below) =>
          visitor.open(pageOf(`device@${street.id}`, 'gate', below)),
        ),
      );

      return (await Promise.all([...answers, ...seen])).map(({ status, text }) => [status, text]);
    }

    ok(await kim.put('/pap/device/gate/credentials?community=street', { policy: [read()] }));
    const withIt = await probe();

    ok(await kim.delete(GATE));
    assert.deepEqual(await probe(), withIt);
  });

  it('end all that a removed member had: capabilities, devices and her view of the log', async () => {
    const { alice } = gateway;
    const otp = { ik: '000102030405060708090a0b0c0d0e0f', ts: 0 };
    const asGate = (token) => gateway.callerWith(token).get('/entity/device/gate');

    ok(
      await kim.put('/entity/device/gate/attribute/credentials?community=street', {
        value: { otp },
      }),
    );
    ok(
      await kim.put('/pap/device/gate/name?community=street', {
        policy: [read(lock('hasCommunityRole', 'street', 'member')), read(lock('isSelf'))],
      }),
    );
    const { id } = ok(
      await kim.post('/capabilities?community=street', {
        de: 'gate',
        type: 'device',
        ar: [{ ac: 'open', re: '*' }],
      }),
    );
    ok(await asGate('2ba6a87acf88d21c'));

    ok(await alice.delete(`${STREET}/members/kim`));
    await eventually(async () => assert.deepEqual((await fetchTrust(gateway.url)).revoked, [id]));
    assertRefused(await asGate('57a0a44ccace5aaf'), 401);
    assert.deepEqual(ok(await kim.get('/audit/actions/myEntities')).result, []);

    assert.equal(
      ok(await alice.put(`${STREET}/entities/device/gate/owner`, { owner: 'none' })).name,
      'Gate',
    );
    ok(
      await alice.put('/entity/device/gate/attribute/credentials?community=street', {
        value: { otp: { ...otp, ts: 2 } },
      }),
    );
    ok(await asGate('fa061c15d9c03d0e'));
  });

  it('take in no entity that its owner may not delete', async () => {
    ok(await kim.post('/entity/device/meter', { name: 'Meter' }));
    ok(await gateway.bob.put('/pap/device/meter/actions.self', { policy: readWrite(ADMIN) }));

    assertRefused(await kim.put(`${STREET}/entities/device/meter`), 403);
  });

  it('keep an id apart from the same one outside, in capabilities too', async () => {
    ok(await kim.post('/entity/device/gate', { name: 'Another' }));
    assertRefused(await kim.put(`${STREET}/entities/device/gate`), 409);

    const capability = ok(
      await kim.post('/capabilities?community=street', {
        de: 'gate',
        type: 'device',
        ar: [{ ac: 'open', re: '*' }],
      }),
    );
    const trust = await fetchTrust(gateway.url);
    const opens = (community) =>
      verifyCapability(capability, trust, {
        device: { type: 'device', id: 'gate', community },
        action: 'open',
        resource: 'x',
      }).valid;

    assert.deepEqual([opens(street.id), opens(undefined)], [true, false]);
  });

  it('take in an entity from its owner alone, and out of its groups', async () => {
    const { alice, eve } = gateway;
    const group = `/user/${idOf('eve')}/group/watched`;
    ok(await alice.post('/entity/sensor/hall', { name: 'Hall' }));
    ok(await eve.post('/group', { group_name: 'watched' }));
    ok(await eve.post(`${group}/entities/sensor/hall`));

    assertRefused(await kim.put(`${STREET}/entities/sensor/hall`), 403);
    ok(await alice.put(`${STREET}/entities/sensor/hall`));
    assert.deepEqual(ok(await eve.get(group)).entities, []);
    assert.deepEqual(
      ok(
        await kim.post('/entity/search?community=street', {
          criteria: [{ attribute_type: 'name', attribute_value: 'Hall' }],
        }),
      ).length,
      1,
    );

    ok(await alice.delete(`${STREET}/entities/sensor/hall`));
    ok(await eve.get('/entity/sensor/hall'));
  });

  it("pass a deleted user's place and entities on within the community, and go with the last member", async () => {
    const { bob, eve } = gateway;
    ok(await gateway.alice.put(`${STREET}/members/eve`));
    ok(await bob.delete(`/entity/user/${idOf('alice')}`));
    assert.deepEqual(ok(await kim.get(STREET)).roles, ['owner', 'member']);

    ok(await bob.delete(`/entity/user/${idOf('kim')}`));
    assert.deepEqual(ok(await eve.get(GATE)), {
      id: 'gate',
      type: '/device',
      owner: idOf('eve'),
      name: 'Gate',
    });

    ok(await bob.delete(`/entity/user/${idOf('eve')}`));
    assert.deepEqual(
      [ok(await bob.get('/communities')), ok(await bob.get('/entity/device'))],
      [[], []],
    );
  });

  it('open hasCommunityRole for today’s members, and tell an outsider nothing through it', async () => {
    const { alice, eve } = gateway;
    const policy = [read(lock('hasCommunityRole', 'street', 'member'))];
    const readers = async (owner, id) =>
      ok(
        await owner.post('/policy/who-can', {
          entityType: 'sensor',
          entityId: id,
          field: 'pin',
          method: 'read',
        }),
      ).users;

    for (const [owner, id] of [
      [alice, 'hers'],
      [eve, 'probe'],
    ]) {
      ok(await owner.post(`/entity/sensor/${id}`, { name: id, pin: 1 }));
      ok(await owner.put(`/pap/sensor/${id}/pin`, { policy }));
    }
    assert.deepEqual(
      [await readers(alice, 'hers'), await readers(eve, 'probe')],
      [[idOf('alice'), idOf('kim')], []],
    );

    ok(await alice.delete(STREET));
    ok(await alice.post('/communities', { name: 'street' }));
    assert.deepEqual(await readers(alice, 'hers'), []);
    assertRefused(
      await alice.put('/pap/sensor/hers/pin', {
        policy: [read(lock('hasCommunityRole', 'nowhere', 'member'))],
      }),
      400,
      /does not exist/,
    );
  });

  it('are run from the console', async () => {
    const [alice, eve] = await Promise.all(['alice', 'eve'].map((name) => signedIn(gateway, name)));
    const made = await fill(alice, '/console/communities/new', { name: 'Club' });
    const route = made.url.pathname;

    await eve.submit(await eve.open(route));
    assert.match(wordsIn(await alice.submit(await alice.open(route))), /roles of eve are saved/);

    const sensor = await fill(alice, `/console/new/sensor@${route.split('/').at(-1)}`, {
      id: 'bar',
      'a.name': 'Bar',
    });
    assert.match(wordsIn(await eve.open(sensor.url)), /Bar .*Club Only its members see this/);

    await fill(alice, `${sensor.url}/owner`, { owner: 'none' });
    assert.match(
      wordsIn(await fill(eve, `${sensor.url}/edit`, { 'a.name': 'Pub' })),
      /Pub .*changes are saved/,
    );
  });
});

describe('with communities turned off', () => {
  it('their routes are gone, and a stored policy that names their lock stays closed', async () => {
    const gateway = await startGateway();
    const { alice } = gateway;

    try {
      ok(await alice.post('/communities', { name: 'street' }));
      ok(await alice.post('/entity/sensor/hall', { name: 'Hall', pin: 1 }));
      ok(
        await alice.put('/pap/sensor/hall/pin', {
          policy: [read(lock('hasCommunityRole', 'street', 'owner'))],
        }),
      );
      assert.equal(ok(await alice.get('/entity/sensor/hall')).pin, 1);

      gateway.config.features = { communities: false, scim: false };
      await gateway.whileStopped();

      assert.equal(ok(await alice.get('/entity/sensor/hall')).pin, undefined);
      for (const path of [
        '/api/v1/communities',
        '/scim/v2/Users',
        '/SocIoTal_COMM_V1/COMMUNITIES/list',
      ]) {
        assertRefused(await gateway.send('GET', path, { token: gateway.bob.token }), 404);
      }
    } finally {
      await gateway.close();
    }
  });
});
