// The authorization endpoint, to which an app sends the browser, and the route
// for the consent form.

import { type ErrorRequestHandler, type RequestHandler, Router } from 'express';
import oauth2orize, { type Server } from 'oauth2orize';
import type { Client } from '../../directory/clients/clients.ts';
import { parseOAuthForm } from '../../http/body.ts';
import { addressOf } from '../../http/input.ts';
import { asSentence } from '../../http/pages.ts';
import { sendToLogin } from '../../login/next.ts';
import type { PageSteps } from '../../login/page-steps.ts';
import type { SignedIn } from '../../login/sign-ins.ts';
import { withUpstreamMaxAge } from '../../login/upstream/auth-time.ts';
import { SecondFactorNeeded } from '../admission.ts';
import { UNMET_REQUIREMENTS } from '../claims/acr.ts';
import { endpoints } from '../endpoints.ts';
import { OAuthError, protocolError } from '../errors.ts';
import { secondFactorPage } from '../second-factor-page.ts';
import { loadClientDocument } from '../self-registration.ts';
import type { OAuthServices } from '../services.ts';
import {
  DECISION_ROUTE,
  destinationOf,
  requireOwnConsentForm,
  settleUnasked,
  showConsentPage,
  takeDecision,
} from './consent.ts';
import { continueByGet, gatherParameters, parametersOf, routeBackTo } from './parameters.ts';
import { requireSuitableSignIn, restrictsSignIn, SignInNeeded } from './prompting.ts';
import { findRedirection, redirectionOf } from './redirection.ts';
import {
  type Authorization,
  type AuthorizationRequest,
  approve,
  parseRequest,
  type ValidatedParameters,
} from './request.ts';
import { responseModes, responseUrl } from './response-modes.ts';
import { codeGrant, implicitGrant } from './response-types.ts';
import { showStepUpPage } from './step-up-page.ts';

declare module 'express-serve-static-core' {
  interface Request {
    /** The parameters of the authorization request, once they are validated. */
    validated: ValidatedParameters;
  }
}

/** Makes oauth2orize take the user from `req.signedIn`. */
const AS_SIGNED_IN = { userProperty: 'signedIn' };

export function authorizeRoutes(services: OAuthServices, steps: PageSteps): Router {
  const { directory, consentRequests } = services;

  const oauth = oauth2orize.createServer<Client, AuthorizationRequest, SignedIn>({
    store: consentRequests,
  });
  oauth.grant('*', (req) => req.validated);
  oauth.grant(codeGrant(services));
  oauth.grant(implicitGrant(services));

  const identifyClient = [
    gatherParameters(services),
    loadClientDocument(services),
    findRedirection(directory.clients),
  ];
  const respond = [validate(services), authorize(oauth, services), showConsentPage(services)];
  const [loadRequest, sendDecision] = oauth.decision(AS_SIGNED_IN);

  const router = Router();
  router
    .route(endpoints.authorization_endpoint)
    // HEAD is refused, so that a link checker does not use up a request_uri.
    .head((_req, res) => void res.status(405).set('Allow', 'GET, POST').end())
    .get(...steps.page, ...identifyClient, ...respond)
    .post(...steps.page, parseOAuthForm, ...identifyClient, continueByGet(services), ...respond);
  router
    .route(DECISION_ROUTE)
    .post(...steps.form, requireOwnConsentForm, loadRequest, takeDecision(services), sendDecision);

  return router.use(redirectErrors(services));
}

/** Middleware that validates the request ahead of oauth2orize, whose parsers cannot wait. */
function validate({ directory }: OAuthServices): RequestHandler {
  return async (req, _res, next) => {
    const { client } = redirectionOf(req);
    const arrival = { address: addressOf(req), isPushed: req.submitted?.isPushed ?? false };

    req.validated = await parseRequest(directory, client, parametersOf(req), arrival);
    next();
  };
}

/**
 * Middleware that responds at once if no consent is needed, and otherwise goes on
 * to the consent page.
 */
function authorize(
  oauth: Server<Client, AuthorizationRequest, SignedIn>,
  services: OAuthServices,
): RequestHandler {
  const { directory } = services;

  async function isAllowedWithoutAsking(
    { client, user, req: request }: Authorization,
    askedAt?: number,
  ): Promise<boolean> {
    const inClientDomain = user?.user.domain === client.domain ? user : undefined;
    const signedIn = await requireSuitableSignIn(services, request, inClientDomain, askedAt);
    const activeGrant = await approve(directory.clients, client, signedIn, request);
    const mustAsk =
      request.prompt.includes('consent') || !(await settleUnasked(services, request, activeGrant));

    if (mustAsk && request.prompt.includes('none')) {
      throw new OAuthError('consent_required', 'the user has not allowed this app');
    }
    return !mustAsk;
  }

  return (req, res, next) => {
    const { client, redirectURI } = redirectionOf(req);

    oauth.authorization(
      AS_SIGNED_IN,
      (_request, done) => done(null, client, redirectURI),
      (authorization, done) =>
        void isAllowedWithoutAsking(authorization, req.submitted?.at)
          .then((allow) => done(null, allow))
          .catch(done),
    )(req, res, next);
  };
}

/**
 * Sends the browser to the login page if a sign-in is needed, and reports other errors to the app.
 */
function redirectErrors(services: OAuthServices): ErrorRequestHandler {
  const { site, store, consents, log } = services;

  return async (error, req, res, next) => {
    const { redirection, signedIn } = req;
    if (!redirection) return next(error);

    if (error instanceof SignInNeeded) {
      const back = await routeBackTo(req, services, restrictsSignIn(error.request));
      return sendToLogin(
        req,
        res,
        site,
        withUpstreamMaxAge(back, error.request.maxAge),
        error.request.loginHint,
      );
    }

    // The user can put this right, and the app cannot. A consent form has no route to come back to.
    const mayPrompt = req.query.prompt !== 'none';
    if (
      error instanceof SecondFactorNeeded &&
      signedIn &&
      mayPrompt &&
      req.path !== DECISION_ROUTE
    ) {
      const page = secondFactorPage(signedIn, store, await routeBackTo(req, services));
      return error.code === UNMET_REQUIREMENTS
        ? showStepUpPage(req, res, site, page, error)
        : next(page);
    }

    const { client, redirectURI, responseMode, state } = redirection;
    const { parameters } = protocolError(error, req, log);

    // RFC 9700 §4.11.2: an untrusted app gets a link and not a redirect. Otherwise any user could
    // register a client and use this endpoint as an open redirector.
    if (
      (!mayPrompt && !client.selfRegistered) ||
      (await consents.isTrusted(client, signedIn?.user))
    ) {
      return responseModes(site)[responseMode](redirection, res, { ...parameters, state });
    }

    res.status(400).render('app-error', {
      message: asSentence(parameters.error_description),
      back: responseUrl(site, redirectURI, responseMode, { ...parameters, state }),
      destination: destinationOf(redirectURI),
    });
  };
}
