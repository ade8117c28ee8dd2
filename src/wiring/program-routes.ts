// Puts together the routes that programs call, apart from the token endpoints and the health checks.

import { Router } from 'express';
import { authzenRoutes } from '../api/authzen.ts';
import { apiRoutes } from '../api/routes.ts';
import { publicDocument } from '../http/cors.ts';
import { forwardAuthRoutes } from '../oauth/forward-auth/routes.ts';
import { discoveryRoutes } from '../oauth/openid/discovery.ts';
import { userinfoEndpoint } from '../oauth/openid/userinfo.ts';
import { tokenInfoRoutes } from '../oauth/token-info.ts';
import type { Mounting } from './mounting.ts';

/** Everything under /api/v1. */
export async function restApi(mounting: Mounting): Promise<Router> {
  const { oauth, login, crossOrigin, bearer } = mounting;
  const added = await mounting.featureRoutes();

  return apiRoutes(oauth, {
    cors: crossOrigin,
    bearer,
    refresh: (provider, token) => login.strategies.refreshTokens(provider, token),
    open: added.flatMap(({ tokenless }) => tokenless ?? []),
    before: added.flatMap(({ beforeApi }) => beforeApi ?? []),
    guarded: added.flatMap(({ api }) => api ?? []),
  });
}

export async function otherProgramRoutes(mounting: Mounting): Promise<Router> {
  const { oauth, crossOrigin, bearer, reference } = mounting;
  const added = await mounting.featureRoutes();

  return Router().use(
    forwardAuthRoutes(oauth),
    tokenInfoRoutes(oauth, crossOrigin),
    userinfoEndpoint(oauth, crossOrigin),
    discoveryRoutes(oauth),
    publicDocument('/openapi.json', async (_req, res) => {
      const sections = await reference();
      const { openApiDocument } = await import('../api/openapi/document.ts');

      res.json(openApiDocument(oauth.site, sections));
    }),
    authzenRoutes(oauth, crossOrigin, bearer),
    ...added.flatMap(({ elsewhere }) => elsewhere ?? []),
  );
}
