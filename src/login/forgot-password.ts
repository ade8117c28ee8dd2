// The page behind "Forgot password?". It mails a reset link, or without a mail server says whom to ask.

import { type Request, type Response, Router } from 'express';
import { LOCAL_AUTH } from '../directory/records/user-rules.ts';
import { type Form, parseForm } from '../http/body.ts';
import { showBrandOf } from '../http/brand.ts';
import { queryText } from '../http/input.ts';
import { showFormAgainIfRefused } from '../http/pages.ts';
import { loginToken, requireLoginForm } from './csrf.ts';
import { domainFieldValue, domainFor, loginRouteIn } from './domain-choice.ts';
import { localRoute } from './next.ts';
import { originOf } from './origin.ts';
import type { PageSteps } from './page-steps.ts';
import type { LoginServices } from './services.ts';

export const FORGOT_ROUTE = '/login/forgot';

export function forgotPasswordRoutes(services: LoginServices, steps: PageSteps): Router {
  const { keyring, providers, directory } = services;
  const router = Router();
  const sendsLinks = directory.mailer.isOn && providers.has(LOCAL_AUTH);

  async function show(
    req: Request,
    res: Response,
    form: Form,
    outcome: { message?: string; isSent?: boolean } = {},
  ): Promise<void> {
    const next = localRoute(form.next);

    // A typed domain is not followed, since its name and contact would show that the domain exists.
    const shownDomain = await domainFor(services, next);
    showBrandOf(res, shownDomain);

    const domain = await domainFieldValue(services, req, next, form._domain);
    res.render('forgot-password', {
      title: outcome.isSent ? 'Check your mail' : 'Forgot password?',
      message: outcome.message,
      isSent: outcome.isSent,
      sendsLinks,
      contact: directory.settings.of(shownDomain).contact,
      typed: form.username,
      domain,
      fields: { _csrf: loginToken(req, keyring), next },
      back: loginRouteIn(domain, next),
    });
  }

  router.get(FORGOT_ROUTE, ...steps.page, (req, res) =>
    show(req, res, { next: queryText(req, 'next'), _domain: queryText(req, 'domain') }),
  );

  // This leaves out `steps.form`, which stores the response before sending it. That write would wait
  // behind the job's, and the delay would tell whether the job had found an account.
  router.post(FORGOT_ROUTE, ...steps.page, parseForm, async (req, res) => {
    const form: Form = req.body;
    if (!sendsLinks) return show(req, res.status(409), form);

    const next = localRoute(form.next);
    req.signInDomain = await domainFor(services, next, form._domain);

    await showFormAgainIfRefused(
      res,
      (message) => show(req, res, form, { message }),
      async () => {
        requireLoginForm(req, keyring);
        await directory.forgottenPasswords.request(
          originOf(req),
          form.username?.trim() ?? '',
          next,
        );
        await show(req, res, form, { isSent: true });
      },
    );
  });

  return router;
}
