// The page that a link for verifying an e-mail address opens. Opening it changes nothing, since mail
// scanners open links too.

import { Router } from 'express';
import { CONFIRM_ADDRESS_ROUTE } from '../directory/accounts/mail-texts.ts';
import { bodyText, queryText } from '../http/input.ts';
import { PageRefusal } from '../http/pages.ts';
import { withQuery } from '../http/query.ts';
import { callerOf, requireOwnForm } from './guards.ts';
import type { PageSteps } from './page-steps.ts';
import type { LoginServices } from './services.ts';

const PROFILE = { route: '/console/account', label: 'Open my account' };

export function confirmAddressRoutes({ directory }: LoginServices, steps: PageSteps): Router {
  const { addressVerification } = directory;
  const router = Router();

  router.get(CONFIRM_ADDRESS_ROUTE, ...steps.page, async (req, res) => {
    const token = queryText(req, 'token') ?? '';
    const { user, domain, address } = (await addressVerification.find(token)) ?? refuseSpentLink();
    const title = 'Verify your address';

    // A redirect to the login page would store the link in the session, so this shows a button.
    if (req.signedIn?.user.uid !== user) {
      const next = withQuery(CONFIRM_ADDRESS_ROUTE, { token });
      return res.render('notice', {
        title,
        message: 'Sign in to the account that asked for this link.',
        link: { route: withQuery('/login', { next, domain }), label: 'Sign in' },
      });
    }

    res.render('confirm-address', {
      title,
      address,
      userName: req.signedIn.user.attributes.user_name,
      fields: { _csrf: req.signedIn.signIn.formToken, token },
    });
  });

  router.post(
    CONFIRM_ADDRESS_ROUTE,
    ...steps.form,
    requireOwnForm(PROFILE.route),
    async (req, res) => {
      if (!(await addressVerification.confirm(callerOf(req), bodyText(req, 'token'))))
        refuseSpentLink();

      res.render('notice', {
        title: 'Your address is verified',
        message: 'Apps on this gateway can now trust that it is yours.',
        link: PROFILE,
      });
    },
  );

  return router;
}

function refuseSpentLink(): never {
  const message =
    'It was already used, it has expired, or the address has changed. Your profile can send a new one.';
  throw new PageRefusal(400, 'This link no longer works', message, PROFILE);
}
