// Turns errors into HTTP responses.

import type { ErrorRequestHandler, Request, RequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import { InsufficientScope, Refusal, StoreUnavailable, TooSoon } from '../base/errors.ts';
import { quote } from '../base/json.ts';
import { LoadFailure } from '../base/must-load.ts';
import { pathForLog } from './request-log.ts';

export const BEARER_CHALLENGE = 'Bearer realm="Users"';

/** The event that the Express app emits, with the `LoadFailure`, when a request meets one. */
export const LOAD_FAILED = 'loadFailed';

/**
 * What to tell the caller about an error. An unforeseen error is logged and becomes a 500, which
 * gives only the id of the request.
 */
export function refusalFor(error: unknown, req: Request, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof URIError)
    return new Refusal(400, 'the path is not valid percent-encoded UTF-8');

  // Express marks its own client errors with `expose`, such as a failed
  // precondition on a static file.
  if (error instanceof Error && 'expose' in error && error.expose && 'status' in error) {
    return new Refusal(Number(error.status), error.message);
  }

  const about = { id: req.id, method: req.method, path: pathForLog(req.baseUrl + req.path) };
  if (error instanceof StoreUnavailable) {
    log.error(about, error.message);
    return new Refusal(503, `the store is not available; try again soon (request ${req.id})`);
  }

  if (error instanceof LoadFailure) {
    log.error(about, error.message);
    req.app.emit(LOAD_FAILED, error);
    return new Refusal(503, `the server must be restarted; try again soon (request ${req.id})`);
  }

  log.error({ err: error, ...about }, 'request failed');
  return new Refusal(
    500,
    `something went wrong on the server; its log has the details (request ${req.id})`,
  );
}

/** Sets the response's status from a refusal, with Retry-After if trying again later may work. */
export function setRefusalStatus(res: Response, refusal: Refusal): Response {
  if (refusal instanceof TooSoon) res.setHeader('Retry-After', refusal.retryAfter);
  if (refusal.status === 503) res.setHeader('Retry-After', 5);
  return res.status(refusal.status);
}

/** Refuses every request with a 404. Mount it after the routes, and before the error handler. */
export const noSuchRoute: RequestHandler = (req, _res, next) => {
  next(new Refusal(404, `there is no ${req.method} ${quote(req.baseUrl + req.path)}`));
};

/**
 * An error handler that responds in plain text. It is for responses that are shown on another host,
 * where a page's stylesheet would not load.
 */
export function textErrors(log: Logger): ErrorRequestHandler {
  return (error, req, res, _next) => {
    const { status, message } = refusalFor(error, req, log);
    res.status(status).type('text').send(`${message}\n`);
  };
}

/** Sets WWW-Authenticate if the refusal is about the bearer token or its scope (RFC 6750 §3). */
export function setBearerChallenge(res: Response, refusal: Refusal): void {
  if (refusal instanceof InsufficientScope) {
    const detail = `error="insufficient_scope", scope="${refusal.scope}"`;
    res.setHeader('WWW-Authenticate', `${BEARER_CHALLENGE}, ${detail}`);
  } else if (refusal.status === 401 && !res.hasHeader('WWW-Authenticate')) {
    res.setHeader('WWW-Authenticate', `${BEARER_CHALLENGE}, error="invalid_token"`);
  }
}

/**
 * An error handler that responds with `{ "error": message }` and any details of the refusal.
 *
 * @example
 * router.use(noSuchRoute, jsonErrors(log));
 */
export function jsonErrors(log: Logger): ErrorRequestHandler {
  return (error, req, res, _next) => {
    const refusal = refusalFor(error, req, log);

    // A streamed response has begun. The connection is cut, so that half a list
    // does not look whole.
    if (res.headersSent) return void res.destroy();

    setBearerChallenge(res, refusal);
    setRefusalStatus(res, refusal).json({ error: refusal.message, ...refusal.details });
  };
}
