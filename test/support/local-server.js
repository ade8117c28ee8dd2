import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';

/** A server on loopback that keeps the requests it gets. `handle` is its `(req, res)`. */
export async function startLocalServer(handle = (_req, res) => res.end('ok')) {
  const requests = [];
  const server = createServer(async (req, res) => {
    req.text = await text(req);
    req.form = Object.fromEntries(new URLSearchParams(req.text));
    requests.push(req);
    local.handle(req, res);
    server.emit('kept');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const { port } = server.address();
  const local = {
    port,
    url: `http://127.0.0.1:${port}`,
    handle,
    requests,

    async nextRequest() {
      while (requests.length === 0) await once(server, 'kept');
      return requests.shift();
    },

    close() {
      server.close().closeAllConnections();
    },
  };
  return local;
}
