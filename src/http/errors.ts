import type { ErrorRequestHandler, Request, RequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import { InsufficientScope, Refusal, TooSoon } from '../errors.ts';
import { quote } from '../json.ts';
import { StoreUnavailable } from '../store/store.ts';

export const BEARER_CHALLENGE = 'Bearer realm="Users"';

/** What to tell the caller. Anything unforeseen is logged, and told only as a 500. */
export function refusalFor(error: unknown, req: Request, log: Logger): Refusal {
  if (error instanceof Refusal) return error;
  if (error instanceof URIError)
    return new Refusal(400, 'the path is not valid percent-encoded UTF-8');

  // Express's own, such as a failed precondition on a static file.
  if (error instanceof Error && 'expose' in error && error.expose && 'status' in error) {
    return new Refusal(Number(error.status), error.message);
  }

  const about = { id: req.id, method: req.method, path: req.baseUrl + req.path };
  if (error instanceof StoreUnavailable) {
    log.error(about, error.message);
    return new Refusal(503, `the store is not available; try again soon (request ${req.id})`);
  }

  log.error({ err: error, ...about }, 'request failed');
  return new Refusal(
    500,
    `something went wrong on the server; its log has the details (request ${req.id})`,
  );
}

export function setRefusalStatus(res: Response, refusal: Refusal): Response {
  if (refusal instanceof TooSoon) res.setHeader('Retry-After', refusal.retryAfter);
  if (refusal.status === 503) res.setHeader('Retry-After', 5);
  return res.status(refusal.status);
}

export const noSuchRoute: RequestHandler = (req, _res, next) => {
  next(new Refusal(404, `there is no ${req.method} ${quote(req.baseUrl + req.path)}`));
};

/** For an answer that is shown on another host, where a page's stylesheet would not load. */
export function textErrors(log: Logger): ErrorRequestHandler {
  return (error, req, res, _next) => {
    const { status, message } = refusalFor(error, req, log);
    res.status(status).type('text').send(`${message}\n`);
  };
}

/** RFC 6750 §3. */
export function challenge(res: Response, refusal: Refusal): void {
  if (refusal instanceof InsufficientScope) {
    const detail = `error="insufficient_scope", scope="${refusal.scope}"`;
    res.setHeader('WWW-Authenticate', `${BEARER_CHALLENGE}, ${detail}`);
  } else if (refusal.status === 401 && !res.hasHeader('WWW-Authenticate')) {
    res.setHeader('WWW-Authenticate', `${BEARER_CHALLENGE}, error="invalid_token"`);
  }
}

export function jsonErrors(log: Logger): ErrorRequestHandler {
  return (error, req, res, _next) => {
    const refusal = refusalFor(error, req, log);

    // Half a list must not look like a whole one.
    if (res.headersSent) return void res.destroy();

    challenge(res, refusal);
    setRefusalStatus(res, refusal).json({ error: refusal.message, ...refusal.details });
  };
}
