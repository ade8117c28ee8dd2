import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

export const client = { id: 'bench', secret: 'a-secret-that-a-person-chose' };

async function start(args, env) {
  const child = spawn(process.execPath, args, {
    cwd: import.meta.dirname,
    env: { PATH: process.env.PATH, NODE_ENV: 'production', ...env },
    stdio: ['ignore', 'pipe', 'pipe'],
  });
  const exited = once(child, 'exit');

  const port = await new Promise((resolve, reject) => {
    let output = '';
    const read = (chunk) => {
      output += chunk;
      const [, found] = /running at http:\/\/[^:]+:(\d+)/.exec(output) ?? [];
      if (found) resolve(found);
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    exited.then(() => reject(new Error(`${args[0]} did not start:\n${output}`)), reject);
  });

  return { url: `http://127.0.0.1:${port}`, stop: () => child.kill() && exited };
}

/** The built product with its stock configuration, on a new data directory. */
export async function startLockgate({ users = [] } = {}) {
  const folder = await mkdtemp(join(tmpdir(), 'lockgate-bench-'));
  const config = join(folder, 'config.json');
  const clients = [
    { id: client.id, name: client.id, clientSecret: client.secret },
    ...users.map((owner) => ({ id: owner, name: owner, owner, clientSecret: client.secret })),
  ];
  const bootstrap = {
    clients,
    users: users.map((user_name) => ({ user_name, auth_type: 'agile-local' })),
  };
  await writeFile(config, JSON.stringify({ port: 0, data: 'data', bootstrap }));

  const { url, stop } = await start(['../dist/src/cli/main.js', 'serve', '--config', config]);
  return {
    name: 'Lockgate',
    url,
    tokenUrl: `${url}/oauth2/token`,

    /** Each user has a client of her name. */
    async tokenOf(id = client.id) {
      const body = new URLSearchParams({
        grant_type: 'client_credentials',
        client_id: id,
        client_secret: client.secret,
      });
      return (await (await fetch(`${url}/oauth2/token`, { method: 'POST', body })).json())
        .access_token;
    },

    async post(token, path, body) {
      const headers = { authorization: `Bearer ${token}`, 'content-type': 'application/json' };
      const answer = await fetch(url + path, {
        method: 'POST',
        headers,
        body: JSON.stringify(body),
      });

      if (!answer.ok) throw new Error(`${path}: ${await answer.text()}`);
      return answer.json();
    },
    async stop() {
      await stop();
      await rm(folder, { recursive: true });
    },
  };
}

export async function startOidcProvider() {
  const env = { CLIENT_ID: client.id, CLIENT_SECRET: client.secret };
  const { url, stop } = await start(['peers/oidc-provider.js'], env);

  return { name: 'oidc-provider', tokenUrl: `${url}/token`, stop };
}
