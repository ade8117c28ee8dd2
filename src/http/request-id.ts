import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';

declare module 'node:http' {
  interface IncomingMessage {
    /** Ties an answer to its lines in the log. */
    id: string;
  }
}

/** A proxy's own id is kept, so that its log and this one agree. */
export function identify(req: IncomingMessage, res: ServerResponse): void {
  const given = req.headers['x-request-id'];

  req.id = typeof given === 'string' && /^[\w.-]{8,64}$/.test(given) ? given : randomUUID();
  res.setHeader('X-Request-Id', req.id);
}
