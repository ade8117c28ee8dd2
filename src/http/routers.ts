import type { RequestHandler } from 'express';
import { Router } from 'express';

// Ways to keep routes that are seldom called from slowing those that are.

/** Builds a router when one of its paths is first asked for, which spares the start. */
export function onFirstUse(paths: RegExp, build: () => Promise<RequestHandler>): RequestHandler {
  let handler: Promise<RequestHandler> | undefined;

  return async (req, res, next) => {
    if (!paths.test(req.path)) return next();

    handler ??= build();
    (await handler)(req, res, next);
  };
}

/** Leaving a router that had no match takes a turn of the event loop, so a request that none of these has a route for goes round them. */
export function bypassable(routers: Router[]): RequestHandler & { router: Router } {
  const paths = routers.flatMap(({ stack }) =>
    stack.map(({ route }) => String(route?.path ?? '').toLowerCase()),
  );
  const router = routers.reduce((joined, one) => joined.use(one), Router());
  if (paths.some((path) => !/^[\w/]+$/.test(path)))
    throw new Error('these routers may hold only routes with fixed paths');

  const handler: RequestHandler = (req, res, next) => {
    const path = req.path.toLowerCase();

    return paths.some((known) => path.startsWith(known)) ? router(req, res, next) : next();
  };
  return Object.assign(handler, { router });
}
