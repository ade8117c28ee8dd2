// Puts every route of the server in its order: the token endpoints and the health checks, the other
// routes that programs call, and then the pages. The last two load when a request first reaches them.

import type { Express } from 'express';
import { withRouteLimits } from '../api/limited-routes.ts';
import { mustLoad } from '../base/must-load.ts';
import { onFirstUse } from '../base/on-first-use.ts';
import type { Config } from '../config/load.ts';
import { userIdsInWords } from '../directory/accounts/user-labels.ts';
import type { Host, Started } from '../features/feature.ts';
import { cors } from '../http/cors.ts';
import { noSuchRoute } from '../http/errors.ts';
import { configureViews, errorPages } from '../http/pages.ts';
import { requestLog } from '../http/request-log.ts';
import { lazyHandler } from '../http/routers.ts';
import { type Site, stripBasePath } from '../http/site.ts';
import { errorPageLinks } from '../login/error-page-links.ts';
import { createPassport } from '../login/passport.ts';
import { startProviders } from '../login/services.ts';
import { requireBearer } from '../oauth/bearer.ts';
import { clientEndpoints } from '../oauth/client-endpoints.ts';
import type { OAuthServices } from '../oauth/services.ts';
import type { Core } from '../operations/application.ts';
import { Metrics } from '../operations/monitoring/metrics.ts';
import { monitoringRoutes } from '../operations/monitoring/routes.ts';
import type { RunningServer } from '../operations/running-server.ts';
import { features as allFeatures } from './features.ts';
import type { Mounting } from './mounting.ts';
import { createJoinRequests, createOAuthServices } from './oauth.ts';
import { mountSettings } from './settings.ts';

/** Takes what must be done when the server stops. */
type OnClose = (closer: () => Promise<void>) => void;

/** Starts the providers and the features, and mounts all routes. Resolves to the ports that features have opened. */
export async function mountRoutes(
  app: Express,
  config: Config,
  core: Core,
  site: Site,
  onClose: OnClose,
): Promise<Pick<RunningServer, 'mqtt' | 'reloadCertificate'>> {
  const log = core.logs.web;
  const oauth = createOAuthServices(core, site);
  const { signIns } = oauth;
  core.directory.mailer.deliverThrough(core.outboxSender, site);

  const passport = createPassport();
  const login = await startProviders({
    config,
    core: { ...core, log },
    site,
    passport,
    signIns,
    onClose,
  });

  const isListed = (origin: string): boolean =>
    config.cors.includes(origin) || config.cors.includes('*');
  const crossOrigin = cors(
    async (origin) => isListed(origin) || core.directory.clients.redirectsTo(origin),
  );

  const host: Host = {
    core,
    site,
    oauth,
    cors: crossOrigin,
    mqttSettings: config.mqtt,
    brokerHooksToken: config.brokerHooksToken,
    isOn: (name) => core.features.has(name),
  };
  const features = await startFeatures(core, host, onClose);
  const joins = createJoinRequests(core, features);
  const { bearer, featureRoutes, reference } = routesOfFeatures(core, oauth, features);
  const featurePaths = Object.values(allFeatures).flatMap(({ paths = [] }) => paths);

  app.disable('x-powered-by').disable('etag').set('trust proxy', config.trustProxy);
  configureViews(app, site, (text, escapeLabel) =>
    userIdsInWords(text, login.providers, escapeLabel),
  );

  for (const { viewLocals } of features) Object.assign(app.locals, viewLocals);

  const metrics = new Metrics(core.store, core.audit);
  app.use(metrics.observe);
  if (site.base) app.use(stripBasePath(site, featurePaths));
  if (log.isLevelEnabled('debug')) app.use(requestLog(log));
  mountSettings(app, config, core, site);

  const mounting: Mounting = {
    core,
    oauth,
    joins,
    login,
    passport,
    crossOrigin,
    bearer,
    features,
    featureRoutes,
    reference,
  };
  const programRoutes = onFirstUse(() => import('./program-routes.ts'));

  // The programs' routes are the busiest, and must come before any step that touches a cookie.
  app.use(
    '/api/v1',
    lazyHandler(async () => (await programRoutes()).restApi(mounting)),
  );
  app.use(
    clientEndpoints(oauth, crossOrigin, joins),
    monitoringRoutes(app, core, metrics, config.metrics, bearer),
    lazyHandler(async () => (await programRoutes()).otherProgramRoutes(mounting)),
    lazyHandler(async () => (await import('./pages.ts')).pages(mounting)),
  );

  app.use(
    noSuchRoute,
    errorPages(log, (req) => errorPageLinks(core.directory.clients, req)),
  );

  return {
    // The feature `mqtt` has set this while it opened its ports.
    mqtt: host.mqtt,
    reloadCertificate() {
      for (const feature of features) feature.reloadCertificate?.();
    },
  };
}

async function startFeatures(core: Core, host: Host, onClose: OnClose): Promise<Started[]> {
  const features = [...core.features.values()].map((feature) => feature.start(host));

  // A feature may fail to save while the store is unreachable, and the server must stop all the same.
  for (const { close } of features)
    onClose(async () =>
      close?.().catch((err: unknown) =>
        core.logs.web.error({ err }, 'a feature did not stop cleanly'),
      ),
    );

  for (const feature of features) await feature.listen?.();
  return features;
}

/**
 * These three need each other. A feature's routes take `bearer`, which looks a limited token's route
 * up in `reference`, which those routes add to. Loading the last two on first use breaks the circle.
 */
function routesOfFeatures(
  core: Core,
  oauth: OAuthServices,
  features: Started[],
): Pick<Mounting, 'bearer' | 'featureRoutes' | 'reference'> {
  const bearerWithoutLimits = requireBearer(oauth, [
    (token, address) => core.directory.apiKeys.callerWith(token, address),
    ...features.flatMap((feature) => feature.bearer ?? []),
  ]);

  const featureRoutes: Mounting['featureRoutes'] = onFirstUse(() =>
    mustLoad(Promise.all(features.flatMap((feature) => feature.routes?.(bearer) ?? []))),
  );
  const reference = onFirstUse(async () => [
    ...(await mustLoad(import('../api/openapi/document.ts'))).CORE_API_SECTIONS,
    ...(await featureRoutes()).flatMap((routes) => routes.reference),
  ]);
  const bearer = withRouteLimits(bearerWithoutLimits, reference, core.changes);

  return { bearer, featureRoutes, reference };
}
