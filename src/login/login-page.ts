import type { Request, Response } from 'express';
import type { SessionData } from 'express-session';
import { FIRST_DOMAIN } from '../directory/records.ts';
import { queryText } from '../http/input.ts';
import { saveSession } from './browser-session.ts';
import { loginToken } from './csrf.ts';
import { domainFor, domainToAsk } from './domain-choice.ts';
import { passkeyRequest } from './factors/passkeys.ts';
import { linkingFor } from './linking.ts';
import type { LoadedProvider } from './load-providers.ts';
import { withNext } from './next.ts';
import type { LoginServices } from './services.ts';

export interface LoginPage {
  next?: string;
  /** The provider whose form to show. Without one, it is the one that failed, or the first. */
  chosen?: LoadedProvider;
  failure?: SessionData['failure'];
}

export async function showLoginPage(
  req: Request,
  res: Response,
  services: LoginServices,
  { next, chosen, failure = req.session.failure }: LoginPage,
): Promise<void> {
  const { site, providers, directory } = services;
  const isForFirstDomain =
    (await domainFor(services, next, queryText(req, 'domain'))) === FIRST_DOMAIN;
  const beingLinked = [...providers.values()].find((provider) => linkingFor(req, provider, next));
  const offered = beingLinked ? [beingLinked] : [...providers.values()];

  const withForms = offered.filter(({ fields }) => fields);
  const form = chosen ?? withForms.find(({ name }) => name === failure?.provider) ?? withForms[0];
  const others = offered
    .filter((provider) => provider !== form)
    .map(({ name, label }) => ({
      label,
      path: `/auth/${name}`,
      route: withNext(`/auth/${name}`, next),
    }));

  const page = {
    title: beingLinked ? 'Link an account' : 'Sign in',
    form,
    others,
    message: failure?.message,
    typed: failure && failure.provider === form?.name ? failure.typed : hinted(req, form),
    fields: { _csrf: loginToken(req), next },
    domain: beingLinked
      ? undefined
      : await domainToAsk(services, req, next, failure?.typed._domain || undefined),
    passkey: beingLinked ? undefined : passkeyRequest(req, site),
    signUp:
      !beingLinked &&
      isForFirstDomain &&
      directory.registration.takesLocalUsers &&
      withNext('/signup', next),
  };

  req.session.failure = undefined;
  await saveSession(req);
  res.render('login', page);
}

/** An app's `login_hint`, as the value of the form's first field that is no secret. */
function hinted(req: Request, form?: LoadedProvider): Record<string, string> {
  const field = form?.fields?.find(({ type }) => type !== 'password');
  const hint = queryText(req, 'login_hint');

  return field && hint ? { [field.name]: hint } : {};
}
