// node:http, with one answer for every request.

import { createServer } from 'node:http';

const { ANSWER } = process.env;
const headers = { 'content-type': 'application/json', 'content-length': Buffer.byteLength(ANSWER) };

const server = createServer((_request, response) => response.writeHead(200, headers).end(ANSWER));
server.listen(0, '127.0.0.1', () =>
  console.log(`running at http://127.0.0.1:${server.address().port}`),
);
