// The pages on which a person signs up, accepts an invitation or resets a password.

import { type Request, type Response, Router } from 'express';
import { Invalid } from '../base/errors.ts';
import { activeOrWaiting } from '../directory/accounts/registration.ts';
import type { Principal } from '../directory/records/account-records.ts';
import { LOCAL_AUTH } from '../directory/records/user-rules.ts';
import type { Form } from '../http/body.ts';
import { showBrandOf } from '../http/brand.ts';
import { queryText } from '../http/input.ts';
import { PageRefusal, showFormAgainIfRefused } from '../http/pages.ts';
import { parseMailAddress } from '../outbound/mail-address.ts';
import { loginToken, requireLoginForm } from './csrf.ts';
import { domainFieldValue, domainFor, loginRouteIn } from './domain-choice.ts';
import { FORGOT_ROUTE } from './forgot-password.ts';
import { localRoute, withNext } from './next.ts';
import { originOf } from './origin.ts';
import type { PageSteps } from './page-steps.ts';
import type { LoginServices } from './services.ts';
import { SignInCompletion } from './sign-in-completion.ts';
import type { UpstreamAuthTime } from './sign-ins.ts';

/** The wording of a page that asks for a new password. */
interface PasswordPage {
  title: string;
  button: string;
  /** The domain that the account is in. */
  domain: string;
  /** What the field "Domain" starts with, if the person can choose. */
  domainField?: string;
  /** Set if the user name is fixed, and the person cannot choose it. */
  userName?: string;
  /** The page also asks for an e-mail address. */
  asksAddress?: boolean;
}

interface PasswordSubmission {
  domain: string;
  token: string;
  userName: string;
  password: string;
  email?: string;
}

const TO_LOGIN = { route: '/login', label: 'Sign in' };
const SPENT_TITLE = 'This link no longer works';

export function signUpRoutes(services: LoginServices, steps: PageSteps): Router {
  const { store, keyring, providers, directory } = services;
  const { registration, invitations, passwordResets, addressVerification } = directory;
  const router = Router();

  /** Signs a new user in, or says that the account is waiting for an admin's approval. */
  async function welcome(
    req: Request,
    res: Response,
    user: Principal,
    authType: string,
    upstreamAuthTime?: UpstreamAuthTime,
  ): Promise<void> {
    if (activeOrWaiting(user) === 'waiting') {
      const message = "You can sign in once the gateway's admin has approved it.";
      const link = { ...TO_LOGIN, route: loginRouteIn(user.domain) };

      showBrandOf(res, user.domain);
      return res.render('notice', { title: 'Your account is waiting', message, link });
    }

    const methods = providers.get(authType)?.methods ?? [];
    await new SignInCompletion(services, req, res).afterFirstFactor(
      user,
      methods,
      localRoute(req.body.next),
      upstreamAuthTime,
    );
  }

  /**
   * Adds the GET and POST routes of a page that asks for a new password. `describe` throws if the
   * page is closed or the link's token is not valid.
   */
  function addPasswordPage(
    route: string,
    describe: (token: string, req: Request, form: Form) => Promise<PasswordPage>,
    submit: (req: Request, res: Response, submission: PasswordSubmission) => Promise<void>,
  ): void {
    async function show(req: Request, res: Response, form: Form, message?: string): Promise<void> {
      const { token = '', next, username, email } = form;
      const page = await describe(token, req, form);
      const fields = {
        _csrf: loginToken(req, keyring),
        token: token || undefined,
        next: localRoute(next),
      };

      showBrandOf(res, page.domain);
      res.render('new-password', {
        domainField: undefined,
        userName: undefined,
        asksAddress: false,
        email,
        ...page,
        route,
        fields,
        typed: username,
        message,
      });
    }

    router.get(route, ...steps.page, (req, res) =>
      show(req, res, {
        token: queryText(req, 'token'),
        next: queryText(req, 'next'),
        _domain: queryText(req, 'domain'),
      }),
    );

    router.post(route, ...steps.form, async (req, res) => {
      const { token = '', username = '', password = '', again, email }: Form = req.body;
      const { domain, asksAddress } = await describe(token, req, req.body);

      await showFormAgainIfRefused(
        res,
        (message) => show(req, res, req.body, message),
        async () => {
          requireLoginForm(req, keyring);
          if (again !== undefined && again !== password)
            throw new Invalid('the two passwords differ');
          await directory.users.refuseWeakPassword(password);

          await submit(req, res, {
            domain,
            token,
            userName: username.trim(),
            password,
            email: asksAddress && email?.trim() ? parseMailAddress(email.trim()) : undefined,
          });
        },
      );
    });
  }

  addPasswordPage(
    '/signup',
    async (_token, req, form) => {
      const next = localRoute(form.next);
      const domain = await domainFor(services, next, form._domain);
      if (!registration.takesLocalUsersIn(domain)) throw signUpClosed();

      return {
        domain,
        domainField: await domainFieldValue(services, req, next, domain),
        title: 'Create an account',
        button: registration.modeIn(domain) === 'open' ? 'Create account' : 'Ask for an account',
        asksAddress: await addressVerification.isOfferedAtSignUp(domain),
      };
    },
    async (req, res, { domain, userName, password, email }) => {
      const origin = { ...originOf(req), domain };
      const proof = { userName, authType: LOCAL_AUTH };
      const user = await registration.signUp(
        origin,
        proof,
        password,
        email ? { profile: { email } } : {},
      );

      if (email) await addressVerification.requestAfterSignUp(user, origin.address);
      await welcome(req, res, user, LOCAL_AUTH);
    },
  );

  addPasswordPage(
    '/invite',
    async (token) => ({
      title: 'You are invited',
      button: 'Create account',
      ...((await invitations.find(token)) ?? refuseSpentLink()),
    }),
    async (req, res, { token, userName, password }) =>
      welcome(
        req,
        res,
        (await invitations.accept(token, userName, password)) ?? refuseSpentLink(),
        LOCAL_AUTH,
      ),
  );

  function refuseSpentReset(): never {
    if (!directory.mailer.isOn) refuseSpentLink();

    const link = { route: FORGOT_ROUTE, label: 'Ask for a new link' };
    throw new PageRefusal(400, SPENT_TITLE, 'It was already used, or it has expired.', link);
  }

  // A reset does not sign the user in, so that a reset link is no way around a second factor.
  addPasswordPage(
    '/reset',
    async (token) => ({
      title: 'Choose a new password',
      button: 'Set password',
      ...((await passwordResets.find(token)) ?? refuseSpentReset()),
    }),
    async (_req, res, { token, password }) => {
      const { domain, next } = (await passwordResets.use(token, password)) ?? refuseSpentReset();

      showBrandOf(res, domain);
      res.render('notice', {
        title: 'Your password is set',
        message: 'Your other sign-ins have ended.',
        link: { ...TO_LOGIN, route: loginRouteIn(domain, next) },
      });
    },
  );

  // Signs up a person whom a provider has just identified, and who has no account.
  router.post('/signup/vouched', ...steps.form, async (req, res) => {
    const { applicant } = req.session;
    requireLoginForm(req, keyring);
    if (!applicant || applicant.until <= store.now()) {
      throw new PageRefusal(403, 'This form has expired', 'Sign in again to get an account.', {
        ...TO_LOGIN,
        route: withNext('/login', localRoute(req.body.next)),
      });
    }

    req.session.applicant = undefined;
    req.signInDomain = applicant.domain;
    await welcome(
      req,
      res,
      await registration.signUp(originOf(req), applicant.proof),
      applicant.proof.authType,
      applicant.proof.authTime,
    );
  });

  return router;
}

function signUpClosed(): PageRefusal {
  return new PageRefusal(
    403,
    'You cannot sign up here',
    "Ask the gateway's admin for an account.",
    TO_LOGIN,
  );
}

function refuseSpentLink(): never {
  const message = "It was already used, or it has expired. Ask the gateway's admin for a new one.";
  throw new PageRefusal(400, SPENT_TITLE, message, TO_LOGIN);
}
