// The HTTP or HTTPS server that feeds an Express app, from opening its port to shutting it down.

import { once } from 'node:events';
import { createServer, IncomingMessage, type Server, ServerResponse } from 'node:http';
import { createServer as createSecureServer } from 'node:https';
import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import type { Express } from 'express';
import { errorCode, errorMessage, SetupError } from '../base/errors.ts';
import { limits } from '../base/limits.ts';
import { followCertificate, type TlsSource } from './certificate.ts';
import { normaliseForwarded } from './forwarded.ts';
import { assignRequestId } from './request-id.ts';
import { refuseLongUrl, refuseUnreadable } from './unreadable-requests.ts';

const REQUEST_TIMEOUT_MS = 30_000;
const DRAIN_TIMEOUT_MS = 10_000;

/** An open port. */
export interface Listener {
  /** The port in use, which the system has chosen if 0 was asked for. */
  port: number;
  /** Starts handling requests. Those that arrive before this call wait for it. */
  serve(): void;
  /** Reads the TLS files again at once. Does nothing for plain HTTP. */
  reloadCertificate(): void;
  /** Lets running requests finish, then closes every connection. */
  drain(): Promise<void>;
}

/**
 * Opens a port for the app, with HTTPS if `tlsSource` is given. Call `serve` on
 * the result to start.
 */
export async function listen(
  app: Express,
  host: string,
  port: number,
  tlsSource?: TlsSource,
): Promise<Listener> {
  const tls = tlsSource?.read();
  const options = {
    ...messageClassesFor(app),
    maxHeaderSize: limits.headerBytes,
    requestTimeout: REQUEST_TIMEOUT_MS,
    headersTimeout: REQUEST_TIMEOUT_MS,
    connectionsCheckingInterval: 5000,
  };
  const secure = tls && createSecureServer({ ...options, ...tls });
  const server: Server = secure ?? createServer(options);

  const arrived: [IncomingMessage, ServerResponse][] = [];
  let isServing = false;

  // Requests that arrive together are handled in one batch. That is faster than handling each
  // between two system calls, which leave the processor's caches cold.
  function handleArrived(): void {
    if (isServing) for (const [req, res] of arrived.splice(0)) app(req, res);
  }

  server.on('request', (req, res) => {
    assignRequestId(req, res);
    if (req.url && req.url.length > limits.urlBytes) return refuseLongUrl(res);

    normaliseForwarded(req.headers);
    if (arrived.push([req, res]) === 1) setImmediate(handleArrived);
  });

  server.on('clientError', refuseUnreadable);

  // A forged certificate leaves an error in OpenSSL's queue, which would end the connection without
  // a response. Reading the certificate clears the error.
  if (tls?.requestCert)
    server.on('secureConnection', (socket: TLSSocket) => socket.getPeerCertificate());

  const sockets = new Set<Socket>();
  server.on('connection', (socket) => {
    // A socket remembers its peer once it has been asked, so a sender that hangs up keeps its address.
    void socket.remoteAddress;
    sockets.add(socket.once('close', () => sockets.delete(socket)));
  });

  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    throw listenError(error, host, port);
  }

  const address = server.address();
  return {
    port: typeof address === 'object' && address ? address.port : port,
    serve() {
      isServing = true;
      handleArrived();
    },
    reloadCertificate: secure && tlsSource ? followCertificate(secure, tls, tlsSource) : () => {},
    drain: () => drain(server, sockets, isServing ? DRAIN_TIMEOUT_MS : 0),
  };
}

// Express sets the prototype of every request and response, which defeats V8's caches. The classes
// made here already have those prototypes, so Express changes nothing.
function messageClassesFor(app: Express) {
  class AppRequest extends IncomingMessage {}
  class AppResponse<Request extends IncomingMessage> extends ServerResponse<Request> {
    // This is faster than Express's `json`, which parses the media type again and looks for
    // settings and an ETag that this server never has.
    json(body: unknown): this {
      const text = JSON.stringify(body) ?? '';

      if (!this.hasHeader('Content-Type'))
        this.setHeader('Content-Type', 'application/json; charset=utf-8');
      return this.setHeader('Content-Length', Buffer.byteLength(text)).end(text);
    }
  }

  app.request = Object.setPrototypeOf(AppRequest.prototype, app.request);
  app.response = Object.setPrototypeOf(AppResponse.prototype, app.response);

  return { IncomingMessage: AppRequest, ServerResponse: AppResponse };
}

async function drain(server: Server, sockets: Set<Socket>, timeoutMs: number): Promise<void> {
  const closed = once(server.close(), 'close');
  const deadline = performance.now() + timeoutMs;

  // From here on, each response closes its connection.
  server.prependListener('request', (_req, res) => res.setHeader('Connection', 'close'));

  // Browsers open connections ahead of need, and Node does not count those as idle.
  const closer = setInterval(() => {
    server.closeIdleConnections();
    for (const socket of sockets) {
      if (socket.bytesRead === 0 || performance.now() >= deadline) socket.destroy();
    }
  }, 20);

  await closed;
  clearInterval(closer);
}

function listenError(error: unknown, host: string, port: number): SetupError {
  switch (errorCode(error)) {
    case 'EADDRINUSE':
      return new SetupError(
        `port ${port} on ${host} is already in use; free it, or choose another with --port`,
      );
    case 'EACCES':
      return new SetupError(
        `this user may not listen on port ${port}; choose one above 1023 with --port`,
      );
    default:
      return new SetupError(`cannot listen on ${host}, port ${port}: ${errorMessage(error)}`);
  }
}
