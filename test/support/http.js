import assert from 'node:assert/strict';

/** One request, with no redirect followed. */
export async function send(method, url, { token, basic, json, form, body, headers } = {}) {
  const response = await fetch(url, {
    method,
    redirect: 'manual',
    headers: {
      ...(token && { authorization: `Bearer ${token}` }),
      ...(basic && { authorization: `Basic ${Buffer.from(basic).toString('base64')}` }),
      ...(json !== undefined && { 'content-type': 'application/json' }),
      ...headers,
    },
    body: body ?? (form ? new URLSearchParams(withoutUndefined(form)) : JSON.stringify(json)),
    duplex: 'half',
  });

  // Like a browser, this does not wait for a redirect's body.
  const location = response.headers.get('location');
  const text = location === null || response.status === 201 ? await response.text() : '';
  const isJson = /[/+]json\b/.test(response.headers.get('content-type')) && text !== '';

  return {
    url: new URL(url),
    status: response.status,
    headers: response.headers,
    location: location === null ? undefined : new URL(location, url),
    text,
    body: isJson ? JSON.parse(text) : undefined,
  };
}

export function withoutUndefined(fields) {
  return Object.entries(fields).filter(([, value]) => value !== undefined);
}

/** The body of an answer that must be a 200. */
export function ok(answer) {
  assert.equal(answer.status, 200, answer.text);
  return answer.body;
}

export function assertRefused(answer, status, cause) {
  assert.equal(answer.status, status, answer.text);
  if (cause) assert.match(answer.body?.error ?? answer.text, cause);
}

export function assertOAuthError(answer, status, code) {
  assert.deepEqual([answer.status, answer.body?.error], [status, code], answer.text);
}

export function countStatuses(answers) {
  const counts = {};
  for (const { status } of answers) counts[status] = (counts[status] ?? 0) + 1;
  return counts;
}

export function inParallel(count, work) {
  return Promise.all(Array.from({ length: count }, (_, at) => work(at)));
}
