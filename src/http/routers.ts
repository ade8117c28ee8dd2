import type { RequestHandler } from 'express';
import { Router } from 'express';

// Ways to keep routes that are seldom called from slowing those that are.

/** Builds a router when a request first reaches it, which spares the start. */
export function onFirstUse(build: () => RequestHandler): RequestHandler {
  let handler: RequestHandler | undefined;

  return (req, res, next) => {
    handler ??= build();
    handler(req, res, next);
  };
}

/** Leaving a router that had no match takes a turn of the event loop, so a request that none of these has a route for goes round them. */
export function bypassable(routers: Router[]): RequestHandler {
  const paths = routers.flatMap(({ stack }) =>
    stack.map(({ route }) => String(route?.path ?? '').toLowerCase()),
  );
  const all = routers.reduce((joined, router) => joined.use(router), Router());
  if (paths.some((path) => !/^[\w/]+$/.test(path)))
    throw new Error('these routers may hold only routes with fixed paths');

  return (req, res, next) => {
    const path = req.path.toLowerCase();

    return paths.some((known) => path.startsWith(known)) ? all(req, res, next) : next();
  };
}
