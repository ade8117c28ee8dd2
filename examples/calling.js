// What the scripted examples share: calls to a running Lockgate, with a token or an API key.

export const issuer = process.env.LOCKGATE_URL ?? 'http://localhost:3000';

export function tokenIn(variable) {
  if (process.env[variable]) return process.env[variable];
  throw new Error(`set ${variable} to an API key with every scope, from My account in the console`);
}

export async function call(token, method, path, body) {
  const response = await fetch(issuer + path, {
    method,
    headers: { authorization: `Bearer ${token}`, 'content-type': 'application/json' },
    body: JSON.stringify(body),
  }).catch((error) => {
    throw new Error(`cannot reach ${issuer} (${error.cause?.code ?? error.message})`);
  });

  const answer = JSON.parse((await response.text()) || '{}');
  if (!response.ok) throw new Error(`${method} ${path}: ${answer.error}`);
  return answer;
}

/** Sets attributes of a context entity, which is made if need be. */
export async function report(token, id, attributes) {
  const { contextResponses, errorCode } = await call(
    token,
    'POST',
    '/SocIoTal_CM_REST_V3/NGSI10_API/updateContext',
    {
      contextElements: [
        { id, type: 'urn:x-org:sociotal:resource:device', isPattern: 'false', attributes },
      ],
      updateAction: 'APPEND',
    },
  );

  const { code, details } = errorCode ?? contextResponses[0].statusCode;
  if (code !== '200') throw new Error(details);
}

export function run(main) {
  main().catch((error) => {
    console.error(error.message);
    process.exitCode = 1;
  });
}
