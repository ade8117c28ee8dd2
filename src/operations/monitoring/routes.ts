import type { EventEmitter } from 'node:events';
import { type RequestHandler, type Response, Router } from 'express';
import { Forbidden } from '../../base/errors.ts';
import type { MetricsAccess } from '../../config/load.ts';
import { isServerAdmin } from '../../directory/records/domains.ts';
import { requireScope } from '../../directory/records/scopes.ts';
import { sameSecret } from '../../directory/secrets/random.ts';
import { jsonErrors, LOAD_FAILED } from '../../http/errors.ts';
import { noStore } from '../../http/headers.ts';
import type { Core } from '../application.ts';
import type { Metrics } from './metrics.ts';

/** Serves /healthz, /readyz and /metrics. `bearer` is the middleware that checks an access token. */
export function monitoringRoutes(
  app: EventEmitter,
  { store, keys, logs }: Core,
  metrics: Metrics,
  access: MetricsAccess,
  bearer: RequestHandler,
): Router {
  const router = Router();

  function report(res: Response, problem?: string): void {
    res.status(problem ? 503 : 200).json({ status: problem ?? 'ok' });
  }

  let loadProblem: string | undefined;
  app.once(LOAD_FAILED, () => {
    loadProblem = 'a part of the program could not be loaded';
  });

  const storeProblem = async (): Promise<string | undefined> =>
    (await store.isUsable()) ? undefined : 'the store is not usable';
  const keyProblem = (): Promise<string | undefined> =>
    keys.ready().then(
      () => undefined,
      () => 'the signing keys are not made',
    );

  router.get('/healthz', noStore, async (_req, res) =>
    report(res, loadProblem ?? (await storeProblem())),
  );
  router.get('/readyz', noStore, async (_req, res) =>
    report(res, loadProblem ?? (await storeProblem()) ?? (await keyProblem())),
  );

  const send: RequestHandler = async (_req, res) => {
    const { contentType, text } = await metrics.scrape();
    res.type(contentType).send(text);
  };

  // Checking the metrics token needs no store, so a scraper still gets the metrics while the store
  // is down.
  const sendToScraper: RequestHandler = (req, res, next) => {
    const [, given = ''] = /^bearer +(\S+)$/i.exec(req.headers.authorization ?? '') ?? [];
    const isScraper =
      access.isPublic || (access.token !== undefined && sameSecret(given, access.token));

    return isScraper ? send(req, res, next) : next();
  };

  router.get('/metrics', noStore, sendToScraper, bearer, requireServerAdmin, send);
  return router.use(jsonErrors(logs.web));
}

const requireServerAdmin: RequestHandler = ({ caller }, _res, next) => {
  requireScope(caller, 'entities:read');
  if (!isServerAdmin(caller)) throw new Forbidden('only an admin reads the metrics');
  next();
};
