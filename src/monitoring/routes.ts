import type { RequestHandler, Response } from 'express';
import { Router } from 'express';
import type { MetricsAccess } from '../config/load.ts';
import type { Core } from '../core.ts';
import { isServerAdmin } from '../directory/domains.ts';
import { requireScope } from '../directory/scopes.ts';
import { sameSecret } from '../directory/secrets/random.ts';
import { Forbidden } from '../errors.ts';
import { jsonErrors } from '../http/errors.ts';
import { noStore } from '../http/headers.ts';
import type { Metrics } from './metrics.ts';
export function monitoringRoutes(
  { parts: { store }, keys, logs }: Core,
  metrics: Metrics,
  access: MetricsAccess,
  bearer: RequestHandler,
): Router {
  const router = Router();

  function report(res: Response, problem?: string): void {
    res.status(problem ? 503 : 200).json({ status: problem ?? 'ok' });
  }

  const storeProblem = async (): Promise<string | undefined> =>
    (await store.isUsable()) ? undefined : 'the store is not usable';
  const keyProblem = (): Promise<string | undefined> =>
    keys.ready().then(
      () => undefined,
      () => 'the signing keys are not made',
    );

  router.get('/healthz', noStore, async (_req, res) => report(res, await storeProblem()));
  router.get('/readyz', noStore, async (_req, res) =>
    report(res, (await storeProblem()) ?? (await keyProblem())),
  );

  const send: RequestHandler = async (_req, res) => {
    const { registry } = metrics;
    res.type(registry.contentType).send(await registry.metrics());
  };

  // The metrics token needs no store, so it still works when there is most to see.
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
