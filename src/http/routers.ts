// Keeps routes that are seldom called from slowing the start of the server, or its busy routes.

import { type RequestHandler, Router } from 'express';
import { mustLoad } from '../base/must-load.ts';
import { onFirstUse } from '../base/on-first-use.ts';

type Layer = Router['stack'][number];

/** Builds a handler only when a request first reaches it, so that the server starts sooner. */
export function lazyHandler(build: () => Promise<RequestHandler>): RequestHandler {
  const building = onFirstUse(() => mustLoad(build()));
  let built: RequestHandler | undefined;

  const lazy: RequestHandler = (req, res, next) => {
    if (built) return built(req, res, next);

    return building().then((handler) => {
      built = handler;
      return handler(req, res, next);
    });
  };
  // A listing of the server's routes finds the built router here.
  return Object.defineProperty(lazy, 'router', { get: () => built });
}

/** Like `lazyHandler`, but only the requests for `paths` reach the handler. */
export function lazyRouter(paths: RegExp, build: () => Promise<RequestHandler>): RequestHandler {
  const handler = lazyHandler(build);

  return (req, res, next) => (paths.test(req.path) ? handler(req, res, next) : next());
}

/**
 * Joins middleware into one step. A router matches the path again before each of its steps, which
 * is wasted on those that every request passes. An error skips the remaining steps.
 */
export function inOrder(...steps: RequestHandler[]): RequestHandler {
  return (req, res, done) => {
    let position = 0;

    function fail(error: unknown): void {
      done(error || new Error('a step failed without a reason'));
    }

    function next(error?: unknown): void {
      const step = steps[position++];
      if (error || !step) return void done(error);

      try {
        const result = step(req, res, next);
        if (result instanceof Promise) result.catch(fail);
      } catch (thrown) {
        fail(thrown);
      }
    }
    next();
  };
}

/**
 * Joins routers into one handler, which a request skips unless its path starts like one of their
 * routes. That saves the turn of the event loop which Express takes to leave a router without a
 * match. The routes must have fixed paths.
 */
export function joinFixedPathRouters(routers: Router[]): RequestHandler & { router: Router } {
  const layers = routers.flatMap(({ stack }) => stack);
  const pathOf = ({ route }: Layer): string => String(route?.path ?? '').toLowerCase();
  const paths = layers.map(pathOf);
  const preflightPaths = layers.filter(answersPreflight).map(pathOf);
  const router = routers.reduce((joined, added) => joined.use(added), Router());
  if (paths.some((path) => !/^[\w/]+$/.test(path)))
    throw new Error('these routers may hold only routes with fixed paths');

  const handler: RequestHandler = (req, res, next) => {
    const path = req.path.toLowerCase();
    const candidates = req.method === 'OPTIONS' ? preflightPaths : paths;

    return candidates.some((known) => path.startsWith(known)) ? router(req, res, next) : next();
  };
  return Object.assign(handler, { router });
}

/**
 * Whether a route handles OPTIONS itself. For any other route Express would answer with no CORS
 * headers, so a browser's preflight must pass it by, and reach the steps that come after.
 */
function answersPreflight({ route }: Layer): boolean {
  return route?.stack.some(({ method }) => method === 'options') ?? false;
}
