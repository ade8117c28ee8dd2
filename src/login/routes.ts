// The start page, the login page and the pages that it leads to, signing out,
// and the routes of each provider.

import { Router } from 'express';
import { PageRefusal } from '../http/pages.ts';
import { confirmAddressRoutes } from './confirm-address.ts';
import { isOwnForm } from './csrf.ts';
import { forgotPasswordRoutes } from './forgot-password.ts';
import { FormLogin } from './form-login.ts';
import { showLoginPage } from './login-page.ts';
import { localRoute } from './next.ts';
import type { PageSteps } from './page-steps.ts';
import { RedirectLogin } from './redirect-login.ts';
import type { LoginServices } from './services.ts';

export function loginRoutes(services: LoginServices, steps: PageSteps): Router {
  const { site, providers, signIns } = services;
  const router = Router();

  router.get('/', ...steps.page, async (req, res) => {
    if (!req.signedIn) return showLoginPage(req, res, services, {});

    const { user, signIn } = req.signedIn;
    res.render('signed-in', { userName: user.attributes.user_name, csrf: signIn.formToken });
  });

  router.get('/login', ...steps.page, (req, res) =>
    showLoginPage(req, res, services, { next: localRoute(req.query.next) }),
  );

  router.post('/logout', ...steps.form, async (req, res) => {
    if (req.signedIn && !isOwnForm(req, req.signedIn.signIn.formToken)) {
      throw new PageRefusal(403, 'This form has expired', 'You are still signed in.', {
        route: '/',
        label: 'Go back',
      });
    }

    // This reads the session and not `req.signedIn`, to also end a sign-in that is unusable for
    // lack of a second factor. That sign-in could become usable again.
    const id = req.session.passport?.user;
    if (id) await signIns.end(id);
    res.redirect(site.path('/login'));
  });

  router.use(forgotPasswordRoutes(services, steps), confirmAddressRoutes(services, steps));

  for (const provider of providers.values()) {
    const route = `/auth/${provider.name}`;

    if (provider.fields) {
      router.get(route, ...steps.page, (req, res) =>
        showLoginPage(req, res, services, { next: localRoute(req.query.next), chosen: provider }),
      );
      router.post(route, ...steps.form, (req, res) =>
        new FormLogin(services, provider, req, res).submit(),
      );
    } else {
      router.get(route, ...steps.page, (req, res) =>
        new RedirectLogin(services, provider, req, res).start(localRoute(req.query.next)),
      );
      router.get(`/auth/callback_${provider.name}`, ...steps.callback, (req, res) =>
        new RedirectLogin(services, provider, req, res).handleCallback(),
      );
    }
  }
  return router;
}
