// A sensor shares its readings with "organization=umu". The server passes them on, and never sees them.
// LOCKGATE_TOKEN is the sensor's owner's, and READER_TOKEN a subscriber's.

import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import {
  decryptAttribute,
  encryptAttribute,
  fetchAttributeKey,
  fetchPrivacyParameters,
} from 'lockgate/client';
import { call, issuer, report, run, tokenIn } from '../calling.js';

const SENSOR = 'example-thermometer';
const NGSI = '/SocIoTal_CM_REST_V3/NGSI10_API';

run(async () => {
  const [owner, reader] = [tokenIn('LOCKGATE_TOKEN'), tokenIn('READER_TOKEN')];

  async function publish(value) {
    const parameters = await fetchPrivacyParameters(issuer);
    await report(owner, SENSOR, [
      await encryptAttribute(parameters, 'organization=umu', { name: 'temperature', value }),
    ]);
  }

  const key = await fetchAttributeKey(issuer, reader);
  const receiver = createServer(async (request, response) => {
    const { contextResponses } = await json(request);

    response.end();
    receiver.emit('reading', contextResponses[0].contextElement.attributes[0]);
  });

  async function show(cause) {
    const [[attribute]] = await Promise.all([
      once(receiver, 'reading', { signal: AbortSignal.timeout(20_000) }),
      cause(),
    ]);
    console.log(
      `The server passes on ${attribute.value}, and the subscriber reads ${await decryptAttribute(key, attribute)}`,
    );
  }

  async function subscribe() {
    const { subscribeResponse, subscribeError } = await call(
      reader,
      'POST',
      `${NGSI}/subscribeContext`,
      {
        entities: [{ id: SENSOR }],
        attributes: ['temperature'],
        reference: `http://127.0.0.1:${receiver.address().port}/`,
        duration: 'PT1M',
      },
    );
    if (!subscribeResponse) throw new Error(subscribeError.errorCode.details);
  }

  await publish(21.5);
  await once(receiver.listen(0, '127.0.0.1'), 'listening');

  try {
    await show(subscribe);
    await show(() => publish(22));
  } finally {
    receiver.close();
    await call(owner, 'DELETE', `/api/v1/entity/sensor/${SENSOR}`);
  }
});
