// Adding a second factor, either from the account page or during a sign-in that requires one.

import { type Request, type Response, Router } from 'express';
import { Invalid } from '../../base/errors.ts';
import { mustLoad } from '../../base/must-load.ts';
import { uniqueName } from '../../directory/accounts/claims.ts';
import { hasFactor } from '../../directory/accounts/factors.ts';
import { totpSecretFrom, totpUri } from '../../directory/accounts/totp.ts';
import { type Principal, withSignInsEnded } from '../../directory/records/account-records.ts';
import { digest } from '../../directory/secrets/random.ts';
import type { Form } from '../../http/body.ts';
import { showFormAgainIfRefused } from '../../http/pages.ts';
import { saveSession } from '../browser-session.ts';
import { loginToken, requireFormToken, requireLoginForm } from '../csrf.ts';
import { isRecentSignIn, sendToSignInAgain } from '../guards.ts';
import { localRoute, sendToLogin } from '../next.ts';
import type { PageSteps } from '../page-steps.ts';
import type { LoginServices } from '../services.ts';
import { SignInCompletion } from '../sign-in-completion.ts';
import { passkeyCreationOptions, verifyNewPasskey } from './passkeys.ts';
import { userAwaitingSecondFactor } from './pending-sign-in.ts';

/** A user who may add a second factor at this moment. */
interface Enrolment {
  user: Principal;
  methods: string[];
  /** The user is not signed in yet, which is allowed only if the account has no second factor. */
  isSignInPending: boolean;
  formToken: string;
  next?: string;
}

const ACCOUNT_ROUTE = '/account';
const ROUTE = '/account/factors';

export function enrolmentRoutes(services: LoginServices, steps: PageSteps): Router {
  const { site, keyring, directory } = services;
  const router = Router();

  /**
   * Redirects a browser that may not add a factor at this moment. A user who was on the way to an
   * app goes on there, and is asked for a factor again if that is needed.
   */
  function startAgain(req: Request, res: Response, given: unknown): Promise<void> | void {
    const next = localRoute(given);
    if (!next || next === ACCOUNT_ROUTE) return sendToSignInAgain(req, res, site, ROUTE);

    return req.signedIn ? res.redirect(site.path(next)) : sendToLogin(req, res, site, next);
  }

  router.get(ROUTE, ...steps.page, async (req, res) => {
    const enrolment = await enrolmentFor(services, req, req.query.next);
    await (enrolment
      ? showPage(services, req, res, enrolment)
      : startAgain(req, res, req.query.next));
  });

  router.post(ROUTE, ...steps.form, async (req, res) => {
    const { passkey, code = '', offer, next }: Form = req.body;
    const enrolment = await enrolmentFor(services, req, next);
    if (!enrolment) return startAgain(req, res, next);

    const { user, formToken, isSignInPending } = enrolment;
    const signIn = isSignInPending ? undefined : req.signedIn?.signIn.id;

    await showFormAgainIfRefused(
      res,
      (message) => showPage(services, req, res, enrolment, message),
      async () => {
        if (isSignInPending) requireLoginForm(req, keyring);
        else requireFormToken(req, formToken);

        if (!passkey && offer && offer !== digest(offeredSecret(services, req, user))) {
          throw new Invalid(
            'this page was out of date, perhaps because you finished in another tab; to add an app now, scan the new key below',
          );
        }

        const added = passkey ? await verifyNewPasskey(services, req) : undefined;
        if (passkey && !added) throw new Invalid('the passkey could not be checked; try again');

        const recoveryCodes = await (added
          ? directory.factors.addPasskey(user, added, signIn)
          : directory.factors.addTotp(user, offeredSecret(services, req, user), code, signIn));
        req.session.totpOffer = undefined;

        const methods = [...enrolment.methods, added ? (added.isSynced ? 'swk' : 'hwk') : 'otp'];
        const onward = await new SignInCompletion(services, req, res).afterSecondFactor(
          recoveryCodes ? { ...user, account: withSignInsEnded(user.account) } : user,
          methods,
          enrolment.next,
        );

        if (recoveryCodes) res.render('recovery-codes', { codes: recoveryCodes, onward });
        else res.redirect(303, onward);
      },
    );
  });

  return router;
}

/**
 * The user who is adding a factor. Undefined unless the sign-in is recent, or is pending for an
 * account that has no second factor.
 */
async function enrolmentFor(
  services: LoginServices,
  req: Request,
  next: unknown,
): Promise<Enrolment | undefined> {
  const pending = await userAwaitingSecondFactor(services, req);
  if (pending && !hasFactor(pending.user.account)) {
    return {
      ...pending,
      isSignInPending: true,
      formToken: loginToken(req, services.keyring),
      next: localRoute(next),
    };
  }

  const { signedIn } = req;
  if (!signedIn || !isRecentSignIn(signedIn, services.store)) return undefined;

  const { methods, formToken } = signedIn.signIn;
  return {
    user: signedIn.user,
    methods,
    isSignInPending: false,
    formToken,
    next: localRoute(next) ?? ACCOUNT_ROUTE,
  };
}

async function showPage(
  services: LoginServices,
  req: Request,
  res: Response,
  enrolment: Enrolment,
  message?: string,
): Promise<void> {
  const { user, isSignInPending, formToken, next } = enrolment;
  const secret = offeredSecret(services, req, user);
  const passkey = passkeyCreationOptions(services, req, user);
  await saveSession(req);

  const { default: qrCode } = await mustLoad(import('qrcode'));
  const uri = totpUri(secret, new URL(services.site.issuer).hostname, uniqueName(user));

  res.render('add-factor', {
    message,
    isSignInPending,
    passkey,
    hasApp: user.account.totp !== undefined,
    secret: secret.replace(/.{4}(?!$)/g, '$& '),
    qrCode: await qrCode.toDataURL(uri, { scale: 4 }),
    fields: { _csrf: formToken, offer: digest(secret), next },
  });
}

/**
 * The secret to show for an authenticator app. It stays the same until it is confirmed, so a
 * mistyped code needs no second scan. It derives from the session id, so tabs that load at the same
 * moment show the same secret.
 */
function offeredSecret({ keyring }: LoginServices, req: Request, { uid }: Principal): string {
  const { session } = req;
  const place = `${uid}/totp offer`;

  if (session.totpOffer?.uid !== uid) {
    const seed = Buffer.from(keyring.keyedHash(place, req.sessionID), 'base64url');
    session.totpOffer = { uid, sealed: keyring.seal(totpSecretFrom(seed), place) };
  }
  return keyring.open(session.totpOffer.sealed, place);
}
