// The pages that check a second factor during a sign-in, and signing in with a passkey alone.

import { type Request, type Response, Router } from 'express';
import { Refusal } from '../../base/errors.ts';
import { hasFactor } from '../../directory/accounts/factors.ts';
import type { Principal } from '../../directory/records/account-records.ts';
import type { Form } from '../../http/body.ts';
import { addressOf } from '../../http/input.ts';
import { showFormAgainIfRefused } from '../../http/pages.ts';
import { saveSession } from '../browser-session.ts';
import { loginToken, requireLoginForm } from '../csrf.ts';
import { showLoginPage } from '../login-page.ts';
import { localRoute, withNext } from '../next.ts';
import type { PageSteps } from '../page-steps.ts';
import type { LoginServices } from '../services.ts';
import { SignInCompletion } from '../sign-in-completion.ts';
import { passkeyRequestOptions, verifyPasskeyHolder } from './passkeys.ts';
import { userAwaitingSecondFactor } from './pending-sign-in.ts';

export function secondFactorRoutes(services: LoginServices, steps: PageSteps): Router {
  const { site, keyring, directory } = services;
  const router = Router();

  async function showPage(
    req: Request,
    res: Response,
    user: Principal,
    next?: string,
    message?: string,
  ): Promise<void> {
    const page = {
      message,
      hasApp: user.account.totp !== undefined,
      passkey: passkeyRequestOptions(services, req, user),
      back: withNext('/login', next),
      fields: { _csrf: loginToken(req, keyring), next },
    };
    res.render('verify', page);
  }

  /**
   * Redirects a browser that has no pending sign-in: it has expired, or another tab finished it.
   */
  async function redirectOnward(req: Request, res: Response, next?: string): Promise<void> {
    if (!req.signedIn && req.method === 'POST') {
      const message = 'This page was open for too long. Please sign in again.';
      req.session.failure = { provider: '', message, typed: {} };
      await saveSession(req);
    }
    res.redirect(site.path(req.signedIn ? (next ?? '/') : withNext('/login', next)));
  }

  /** Checks the form's passkey or code, and resolves to its `amr` values. Throws if it is wrong. */
  async function checkSecondFactor(req: Request, user: Principal): Promise<string[]> {
    const { passkey, code = '' }: Form = req.body;

    if (passkey)
      return (await verifyPasskeyHolder(services, req, user))?.methods ?? refuse('passkey');
    return (await directory.factors.redeemCode(user, code, addressOf(req)))
      ? ['otp']
      : refuse('code');
  }

  router.get('/login/verify', ...steps.page, async (req, res) => {
    const next = localRoute(req.query.next);
    const pending = await userAwaitingSecondFactor(services, req);

    if (!pending) await redirectOnward(req, res, next);
    else if (hasFactor(pending.user.account)) await showPage(req, res, pending.user, next);
    else res.redirect(site.path(withNext('/account/factors', next)));
  });

  router.post('/login/verify', ...steps.form, async (req, res) => {
    const next = localRoute(req.body.next);
    const pending = await userAwaitingSecondFactor(services, req);
    if (!pending) return redirectOnward(req, res, next);

    const { user } = pending;
    await showFormAgainIfRefused(
      res,
      (message) => showPage(req, res, user, next, message),
      async () => {
        requireLoginForm(req, keyring);

        const methods = [...pending.methods, ...(await checkSecondFactor(req, user))];
        res.redirect(
          await new SignInCompletion(services, req, res).afterSecondFactor(user, methods, next),
        );
      },
    );
  });

  // The device has checked a PIN or a fingerprint, so the passkey counts as two factors by itself.
  router.post('/login/passkey', ...steps.form, async (req, res) => {
    const next = localRoute(req.body.next);
    const showAgain = (message: string): Promise<void> =>
      showLoginPage(req, res, services, { next, failure: { provider: '', message, typed: {} } });

    await showFormAgainIfRefused(res, showAgain, async () => {
      requireLoginForm(req, keyring);

      const { user, methods } = (await verifyPasskeyHolder(services, req)) ?? refuse('passkey');
      res.redirect(
        await new SignInCompletion(services, req, res).afterSecondFactor(user, methods, next),
      );
    });
  });

  return router;
}

function refuse(what: 'code' | 'passkey'): never {
  throw new Refusal(
    403,
    what === 'code'
      ? 'that code is wrong, or was already used'
      : 'that passkey does not open an active account here',
  );
}
