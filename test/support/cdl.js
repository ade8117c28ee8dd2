import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { projectRoot } from './folders.js';
import { ok } from './http.js';

export const EMERGENCY = readFileSync(join(projectRoot, 'examples/cdl/emergency.cdl'), 'utf8');

export function runCdl(gateway, script, { token } = gateway.bob) {
  return gateway.send('POST', '/api/v1/cdl', {
    token,
    body: script,
    headers: { 'content-type': 'text/plain' },
  });
}

export async function resultsOf(gateway, script) {
  return ok(await runCdl(gateway, script)).results;
}

export async function exportOf(gateway) {
  return (await gateway.bob.get('/cdl')).text;
}
