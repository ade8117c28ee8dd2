// Puts together the pages that browsers open.

import { type RequestHandler, Router } from 'express';
import { logos } from '../http/brand.ts';
import { noStore } from '../http/headers.ts';
import { pageHeaders } from '../http/page-headers.ts';
import { assets } from '../http/pages.ts';
import { lazyRouter } from '../http/routers.ts';
import { enrolmentRoutes } from '../login/factors/enrolment.ts';
import { secondFactorRoutes } from '../login/factors/verification.ts';
import { type PageSteps, pageSteps } from '../login/page-steps.ts';
import { loginRoutes } from '../login/routes.ts';
import { signUpRoutes } from '../login/sign-up.ts';
import { authorizeRoutes } from '../oauth/authorize/routes.ts';
import { deviceVerificationRoutes } from '../oauth/device/verification.ts';
import { endSessionRoutes } from '../oauth/openid/end-session.ts';
import { UserUploads } from '../operations/import/users/uploads.ts';
import type { Mounting } from './mounting.ts';

export function pages(mounting: Mounting): Router {
  const { core, oauth, joins, login, passport, features } = mounting;
  const { store, anonymous, keyring } = core;
  const { site, signIns, log } = oauth;
  const steps = pageSteps({ site, store, anonymous, passport, signIns, keyring, log });
  const router = Router();

  router.use(pageHeaders(site));
  router.use('/assets', assets(), logos(core.directory.settings));
  return router.use(
    noStore,
    authorizeRoutes(oauth, steps),
    endSessionRoutes(oauth, steps),
    deviceVerificationRoutes(oauth, steps, joins),
    loginRoutes(login, steps),
    secondFactorRoutes(login, steps),
    enrolmentRoutes(login, steps),
    signUpRoutes(login, steps),
    ...features.flatMap((feature) => feature.pages?.(steps) ?? []),
    lazyRouter(/^\/(console|docs|account|apps)\b/i, () => loadConsole(mounting, steps)),
    lazyRouter(/^\/guest\b/i, () => loadGuestPage(mounting)),
  );
}

async function loadGuestPage({ core, oauth, features }: Mounting): Promise<RequestHandler> {
  const { guestRoutes } = await import('../console/guest/routes.ts');
  const [sendCommand] = features.flatMap((feature) => feature.sendCommand ?? []);
  const [charts] = features.flatMap((feature) => feature.guestCharts ?? []);

  return guestRoutes(core.directory.guests, oauth.site, sendCommand, charts);
}

/** The console is loaded when it is first opened, which keeps the server's start short and its memory small. */
async function loadConsole(
  { core, oauth, login, features, reference }: Mounting,
  steps: PageSteps,
): Promise<RequestHandler> {
  const { consoleRoutes } = await import('../console/routes.ts');
  const featureParts = await Promise.all(features.map((feature) => feature.console?.() ?? []));

  return consoleRoutes(oauth, {
    providers: login.providers,
    providerFailures: login.providerFailures,
    backups: core.backups,
    userUploads: new UserUploads(core.store, core.keyring, core.changes, core.hasher),
    steps,
    featureParts: featureParts.flat(),
    reference: await reference(),
  });
}
