import assert from 'node:assert/strict';
import { passwordOf } from './gateway.js';

/** Calls SocIoTal's routes as its clients do, with their content type on every request. */
export function sociotalClient(gateway, base = '/SocIoTal_COMM_V1') {
  return (method, path, token, json, options) =>
    gateway.send(method, base + path, {
      json,
      ...options,
      headers: {
        'content-type': 'application/JSON',
        ...(token && { 'community-token': token }),
        ...options?.headers,
      },
    });
}

export function created(answer) {
  assert.equal(answer.status, 201, answer.text);
  return answer.body;
}

export async function communityTokenFor(gateway, name, communityName) {
  const request = { name, password: passwordOf(name), communityName };
  return created(await sociotalClient(gateway)('POST', '/TOKEN/request', undefined, request))
    .communityToken;
}
