// Puts the console together from its own parts and those of the enabled features.

import type { ErrorRequestHandler, Router } from 'express';
import type { ApiSection } from '../api/openapi/operations.ts';
import { Refusal } from '../base/errors.ts';
import { setRefusalStatus } from '../http/errors.ts';
import { asSentence, PageRefusal } from '../http/pages.ts';
import type { PageSteps } from '../login/page-steps.ts';
import type { OAuthServices } from '../oauth/services.ts';
import { apiKeys } from './account/api-keys.ts';
import { connectedApps } from './account/connected-apps.ts';
import { profile } from './account/profile.ts';
import { sessions } from './account/sessions.ts';
import { signInMethods } from './account/sign-in-methods.ts';
import { referencePage } from './api-reference.ts';
import { apis } from './apps/apis.ts';
import { apps } from './apps/apps.ts';
import { appClaims } from './apps/claims/claims.ts';
import { pathRules } from './apps/path-rules.ts';
import { auditLog } from './audit/audit-log.ts';
import { dashboard } from './dashboard.ts';
import { entityForms } from './entities/entity-forms.ts';
import { entityPages } from './entities/entity-page.ts';
import { entityLists } from './entities/lists.ts';
import { groups } from './groups.ts';
import { home } from './home/home.ts';
import { render } from './layout.ts';
import { morePages } from './more.ts';
import { note } from './page.ts';
import { PageRouter } from './page-router.ts';
import type { ConsolePart } from './part.ts';
import { accessPages } from './policies/access-pages.ts';
import { policyPages } from './policies/policy-pages.ts';
import type { ConsoleServices } from './services.ts';
import { settingsPages } from './settings.ts';
import { shareForm } from './shares/share-page.ts';
import { shares } from './shares/shares.ts';
import { factorRule } from './users/factor-rule.ts';
import { userImport } from './users/import.ts';
import { invitations } from './users/invitations.ts';
import { mail } from './users/mail.ts';
import { reach } from './users/reach.ts';
import { users } from './users/users.ts';
import { waitingList } from './users/waiting.ts';

/** The console's own parts, and then the features' parts. Routes are matched in this order. */
function allParts(featureParts: ConsolePart[]): ConsolePart[] {
  const partsWithPanels = [reach, users, apps, pathRules, appClaims, apis, ...featureParts, shares];

  return [
    dashboard(featureParts),
    home(featureParts),
    morePages,
    users,
    reach,
    waitingList,
    invitations,
    mail,
    factorRule,
    userImport,
    apps,
    apis,
    appClaims,
    pathRules,
    entityLists(featureParts),
    entityPages(partsWithPanels),
    entityForms,
    accessPages,
    policyPages,
    shares,
    shareForm(featureParts),
    groups,
    auditLog,
    settingsPages,
    profile,
    signInMethods,
    sessions,
    connectedApps,
    apiKeys,
    ...featureParts,
  ];
}

const REFUSAL_TITLES: Record<number, string> = {
  403: 'You may not do this',
  404: 'This does not exist',
};

interface Options
  extends Pick<ConsoleServices, 'providers' | 'providerFailures' | 'userUploads' | 'backups'> {
  steps: PageSteps;
  featureParts: ConsolePart[];
  reference: ApiSection[];
}

/** The router for all of the console's pages, and for the API reference at /docs. */
export function consoleRoutes(
  oauth: OAuthServices,
  { steps, featureParts, reference, ...given }: Options,
): Router {
  const hasCommunities = featureParts.some(({ opensCommunities }) => opensCommunities);
  const featureMenu = featureParts.flatMap(({ menu = [] }) => menu);
  const featureLists = featureParts.flatMap(({ entityList }) => entityList ?? []);
  const featureScanning = featureParts.flatMap(({ scanning }) => scanning ?? []);
  const services = {
    ...oauth,
    ...given,
    hasCommunities,
    featureMenu,
    featureLists,
    featureScanning,
    accountTabs: featureParts.flatMap(({ accountTabs = [] }) => accountTabs),
  };

  const pages = new PageRouter(services, steps);
  for (const part of allParts(featureParts)) part.pages?.(pages);

  // The API reference says no more than the public /openapi.json, so it needs no sign-in.
  pages.router.get('/docs', ...steps.page, (req, res) =>
    render(services, req, res, referencePage(oauth.site, reference)),
  );

  return pages.router.use(refusalPages(services));
}

/** Shows a refusal to a signed-in user as a console page. Any other error is passed on. */
function refusalPages(services: ConsoleServices): ErrorRequestHandler {
  return (error, req, res, next) => {
    const isShownInConsole = error instanceof Refusal && !(error instanceof PageRefusal);
    if (!isShownInConsole || !req.signedIn || res.headersSent) return next(error);

    res.removeHeader('Content-Disposition');
    return render(services, req, setRefusalStatus(res, error).type('html'), {
      title: REFUSAL_TITLES[error.status] ?? 'This cannot be done',
      blocks: [note(asSentence(error.message), 'danger')],
    });
  };
}
