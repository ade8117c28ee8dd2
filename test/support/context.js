import assert from 'node:assert/strict';
import { ok } from './http.js';
import { startLocalServer } from './local-server.js';
import { startNode } from './processes.js';
import { sociotalClient } from './sociotal.js';

export const LOOPBACK_ALLOWED = { outbound: { allow: ['127.0.0.1'] } };

const NINE = /^(register|discover)|Availability$/;

/** Calls the context routes with a bearer `token`, a `community` token, a `capability`, or some of these. */
export function ngsiClient(gateway, { token, community, capability } = {}) {
  const headers = capability && {
    'capability-token': Buffer.from(JSON.stringify(capability)).toString('latin1'),
  };
  const call = (method, path, json) =>
    sociotalClient(gateway, '/SocIoTal_CM_REST_V3')(method, path, community, json, {
      token,
      headers,
    });
  const send = (operation, json, query = '') =>
    call('POST', `/NGSI${NINE.test(operation) ? 9 : 10}_API/${operation}${query}`, json);
  const ask = async (...request) => ok(await send(...request));

  async function change(updateAction, id, values, type = 'Room') {
    const attributes = Array.isArray(values)
      ? values
      : Object.entries(values).map(([name, value]) => ({ name, type: 'string', value }));
    const answer = await ask('updateContext', {
      contextElements: [{ id, type, isPattern: 'false', attributes }],
      updateAction,
    });

    return answer.errorCode ?? answer.contextResponses[0].statusCode;
  }

  return {
    call,
    send,
    ask,
    change,

    async put(id, values, type) {
      const status = await change('APPEND', id, values, type);
      assert.equal(status.code, '200', status.details);
    },

    /** Undefined if there is no such entity for this caller. */
    values: async (id) => valuesOf(await ask('queryContext', { entities: [{ id }] }))[id],

    async subscribe(id, reference, more) {
      const answer = await ask('subscribeContext', { entities: [{ id }], reference, ...more });
      return answer.subscribeResponse?.subscriptionId ?? assert.fail(JSON.stringify(answer));
    },
  };
}

/** From an answer or a notification, as `{id: {attribute: value}}`. */
export function valuesOf({ contextResponses = [] }) {
  return Object.fromEntries(
    contextResponses.map(({ contextElement: { id, attributes = [] } }) => [
      id,
      Object.fromEntries(attributes.map(({ name, value }) => [name, value])),
    ]),
  );
}

/** A local server for each test. `next()` gives the next body that it is sent. */
export function useReceiver() {
  const receiver = { next: async () => JSON.parse((await receiver.server.nextRequest()).text) };

  beforeEach(async () => {
    receiver.server = await startLocalServer();
    receiver.url = `${receiver.server.url}/notify`;
  });
  afterEach(() => receiver.server.close());

  return receiver;
}

export function runExample(gateway, name, env) {
  return startNode([`examples/${name}/index.js`], { env: { LOCKGATE_URL: gateway.url, ...env } })
    .ended;
}
