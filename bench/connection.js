// A bare HTTP/1.1 client. The load shares the machine with the servers, and a general client is slower
// than the fastest of them, which would flatter every ratio to that one.

import { connect } from 'node:net';

export function requestText({ method = 'GET', path, headers = {}, body = '' }) {
  const all = { host: 'localhost', ...headers, 'content-length': Buffer.byteLength(body) };
  const lines = Object.entries(all).map(([name, value]) => `${name}: ${value}\r\n`);

  return `${method} ${path} HTTP/1.1\r\n${lines.join('')}\r\n${body}`;
}

function isWhole(answer) {
  const headEnd = answer.indexOf('\r\n\r\n');
  if (headEnd < 0) return false;

  const [, length] = /\r\ncontent-length: (\d+)/i.exec(answer.slice(0, headEnd)) ?? [];
  return length ? answer.length >= headEnd + 4 + Number(length) : answer.endsWith('\r\n0\r\n\r\n');
}

/** `send` takes one request at a time, and resolves to the whole answer as text. */
export function openConnection(url, localAddress) {
  const { hostname: host, port } = new URL(url);
  let [answer, waiting] = [''];

  function take(length, buffer) {
    answer += buffer.latin1Slice(0, length);
    if (isWhole(answer)) waiting.resolve(answer);
  }

  const socket = connect({
    host,
    port,
    localAddress,
    noDelay: true,
    onread: { buffer: Buffer.alloc(65_536), callback: take },
  });
  socket.on('error', (error) => waiting?.reject(error));
  socket.on('close', () => waiting?.reject(new Error(`${url} closed the connection`)));

  return {
    send: (text) =>
      new Promise((resolve, reject) => {
        [answer, waiting] = ['', { resolve, reject }];
        socket.write(text);
      }),
    close: () => socket.destroy(),
  };
}
