// The endpoint to which an app sends the browser to sign out (OpenID Connect RP-Initiated Logout).

import { type Request, type RequestHandler, type Response, Router } from 'express';
import { Invalid } from '../../base/errors.ts';
import { quote } from '../../base/json.ts';
import type { Client } from '../../directory/clients/clients.ts';
import type { Principal } from '../../directory/records/account-records.ts';
import { isRegisteredAfterLogout } from '../../directory/records/redirect-uri.ts';
import { type Form, parseForm } from '../../http/body.ts';
import { asSentence } from '../../http/pages.ts';
import { withQuery } from '../../http/query.ts';
import { requireOwnForm, signedInOf } from '../../login/guards.ts';
import type { PageSteps } from '../../login/page-steps.ts';
import type { SignedIn } from '../../login/sign-ins.ts';
import { destinationOf } from '../authorize/consent.ts';
import { parametersOf } from '../authorize/parameters.ts';
import { checkRequestSize } from '../authorize/parked-requests.ts';
import { endpoints } from '../endpoints.ts';
import type { OAuthServices } from '../services.ts';

const ROUTE = endpoints.end_session_endpoint;
const CONFIRM_ROUTE = `${ROUTE}/confirm`;

interface LogoutRequest {
  client?: Client;
  /** The id of the sign-in that the ID token came from. */
  sid?: unknown;
  /** The app's URL to open after the sign-out, with the `state` added. */
  back?: string;
  /** Why the browser will not go back to the app. The user can sign out all the same. */
  warning?: string;
}

export function endSessionRoutes(services: OAuthServices, steps: PageSteps): Router {
  const { site, consents, signIns } = services;
  const router = Router();

  // Only a trusted app gets a redirect. Otherwise any user's client would have an
  // open redirector here.
  const isTrusted = async (client?: Client, user?: Principal): Promise<boolean> =>
    client !== undefined && consents.isTrusted(client, user);

  /**
   * Parses the request. If it is faulty and a user is signed in, this shows a page on which the
   * user can still sign out, and resolves to undefined.
   */
  async function readRequest(
    req: Request,
    res: Response,
    parameters: Form,
  ): Promise<LogoutRequest | undefined> {
    try {
      return await parseLogout(services, parameters);
    } catch (error) {
      if (!(error instanceof Invalid) || !req.signedIn) throw error;
      askToConfirm(res.status(400), req.signedIn, {}, error.message);
    }
  }

  router.get(ROUTE, ...steps.page, async (req, res) => {
    const parameters = parametersOf(req);
    const request = await readRequest(req, res, parameters);
    if (!request) return;

    const { client, sid, back, warning } = request;
    const { signedIn } = req;
    if (!signedIn) return returnToApp(res, back, await isTrusted(client));
    if (warning) return askToConfirm(res, signedIn, {}, warning);

    // RP-Initiated Logout §2: only an ID token from this very sign-in shows that the user asked to
    // sign out. Without one, the user must confirm.
    if (sid !== signedIn.signIn.id) {
      const { post_logout_redirect_uri, state } = parameters;
      return askToConfirm(res, signedIn, {
        client_id: client?.id,
        post_logout_redirect_uri,
        state,
      });
    }

    await signIns.end(signedIn.signIn.id);
    returnToApp(res, back, true);
  });

  // A browser leaves the session cookie off a POST from another site, but sends
  // it with the GET that follows.
  router.post(ROUTE, parseForm, (req, res) => {
    const { id_token_hint, client_id, post_logout_redirect_uri, state }: Form = req.body;
    const parameters = { id_token_hint, client_id, post_logout_redirect_uri, state };

    checkRequestSize(parameters);
    res.redirect(303, site.path(withQuery(ROUTE, parameters)));
  });

  // If the sign-in has ended since the page was shown, all that is left is to return to the app.
  const skipIfSignedOut: RequestHandler = (req, res, next) => {
    if (req.signedIn) return next();

    const { client_id, post_logout_redirect_uri, state }: Form = req.body;
    res.redirect(303, site.path(withQuery(ROUTE, { client_id, post_logout_redirect_uri, state })));
  };

  router.post(
    CONFIRM_ROUTE,
    ...steps.form,
    skipIfSignedOut,
    requireOwnForm('/'),
    async (req, res) => {
      const request = await readRequest(req, res, req.body);
      if (!request) return;

      const { client, back, warning } = request;
      if (warning) return askToConfirm(res.status(400), signedInOf(req), {}, warning);

      const { signIn, user } = signedInOf(req);

      await signIns.end(signIn.id);
      returnToApp(res, back, await isTrusted(client, user));
    },
  );

  return router;
}

async function parseLogout(
  { directory, jwts }: OAuthServices,
  parameters: Form,
): Promise<LogoutRequest> {
  const {
    id_token_hint: idToken,
    client_id: id,
    post_logout_redirect_uri: uri,
    state,
  } = parameters;

  const hint = idToken ? await jwts.readHint(idToken) : undefined;
  if (idToken && !hint) throw new Invalid('the id_token_hint is not an ID token from this server');
  if (hint && id && hint.aud !== id)
    throw new Invalid('the id_token_hint is for another client_id');

  const named = id || hint?.aud;
  const client = named ? await directory.clients.find(String(named)) : undefined;
  // An app that has been disabled since must not keep its user from signing out.
  if (hint && !client) return { sid: hint.sid };
  if (named && !client)
    throw new Invalid(`no active app has the client_id ${quote(String(named))}`);
  if (!uri) return { client, sid: hint?.sid };

  if (!client)
    throw new Invalid('a post_logout_redirect_uri needs an id_token_hint or a client_id');
  if (!isRegisteredAfterLogout(client, uri)) {
    const warning = `the post_logout_redirect_uri ${quote(uri)} is not registered for ${quote(client.id)}`;
    return { client, warning };
  }
  return { client, sid: hint?.sid, back: withQuery(uri, { state }) };
}

function askToConfirm(
  res: Response,
  { user, signIn }: SignedIn,
  fields: Form,
  fault?: string,
): void {
  res.render('sign-out', {
    userName: user.attributes.user_name,
    action: CONFIRM_ROUTE,
    fields: { _csrf: signIn.formToken, ...fields },
    message: fault && asSentence(`you will not be sent back to the app, because ${fault}`),
  });
}

/**
 * Redirects to the app if that is allowed. Otherwise shows a page, with a link to the app if any.
 */
function returnToApp(res: Response, back: string | undefined, mayRedirect: boolean): void {
  if (back && mayRedirect) res.redirect(303, back);
  else res.render('signed-out', { back, destination: back && destinationOf(back) });
}
