import { type RequestHandler, Router } from 'express';
import type { Refresh } from '../directory/upstream-tokens.ts';
import { Invalid } from '../errors.ts';
import { parseJsonOrForm } from '../http/body.ts';
import { jsonErrors, noSuchRoute } from '../http/errors.ts';
import { noStore } from '../http/headers.ts';
import { bypassable } from '../http/routers.ts';
import type { OAuthServices } from '../oauth/services.ts';
import { accountRoutes } from './accounts.ts';
import { auditRoutes } from './audit.ts';
import { clientRoutes } from './clients.ts';
import { entityRoutes } from './entities.ts';
import { groupRoutes } from './groups.ts';
import { ownAccountRoutes } from './own-account.ts';
import { policyRoutes } from './policies.ts';
import { userRoutes } from './users.ts';

interface Options {
  cors: RequestHandler;
  bearer: RequestHandler;
  refresh: Refresh;
  /** The features' routes for anyone, their steps for each caller, and their routes that need a token. */
  open: Router[];
  before: RequestHandler[];
  guarded: Router[];
}

/** Everything under /api/v1. Only `open` is reached without a token. */
export function apiRoutes(
  services: OAuthServices,
  { cors, bearer, refresh, open, before, guarded }: Options,
): Router {
  const { directory, site, consents, log } = services;
  const router = Router();

  router.use(
    bypassable(open),
    noStore,
    cors,
    allowExtraSlash,
    bearer,
    overrideMethod,
    ...before,
    parseJsonOrForm,
  );
  router.use(entityRoutes(directory, site), userRoutes(directory), groupRoutes(directory, site));
  router.use(
    clientRoutes(directory, consents),
    accountRoutes(directory, site, refresh),
    ownAccountRoutes(services),
  );
  router.use(policyRoutes(directory), auditRoutes(directory, site), ...guarded);

  return router.use(noSuchRoute, jsonErrors(log));
}

// agile-sdk sends /api/v1//pdp/batch.
const allowExtraSlash: RequestHandler = (req, _res, next) => {
  if (req.url.startsWith('//')) req.url = req.url.slice(1);
  next();
};

// Only on a POST, so that nothing which looks like a read can change anything.
const overrideMethod: RequestHandler = (req, _res, next) => {
  const method = req.method === 'POST' && req.get('X-HTTP-Method-Override')?.toUpperCase();
  if (!method) return next();

  if (!['GET', 'POST', 'PUT', 'DELETE'].includes(method)) {
    throw new Invalid('X-HTTP-Method-Override must be GET, POST, PUT or DELETE');
  }
  req.method = method;
  next();
};
