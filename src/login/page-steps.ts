// The cookie session behind every page, and the middleware that finds the browser's sign-in.

import type { RequestHandler } from 'express';
import session from 'express-session';
import onHeaders from 'on-headers';
import type { Logger } from 'pino';
import type { AnonymousStorage } from '../directory/entities/anonymous-storage.ts';
import type { Keyring } from '../directory/secrets/keyring.ts';
import { parseForm, parseUpload } from '../http/body.ts';
import { PageRefusal } from '../http/pages.ts';
import type { Site } from '../http/site.ts';
import type { Store } from '../store/store.ts';
import type { Passport } from './passport.ts';
import { assignFormId, replayRepeatedRequests } from './repeated-requests.ts';
import { lifetimeOf, SESSION_COOKIE } from './session-records.ts';
import { SessionStore } from './session-store.ts';
import { SIGN_IN_SECONDS, type SignIns } from './sign-ins.ts';

/**
 * The middleware that runs before a page's own handler. Each list sets `req.session` and
 * `req.signedIn`.
 *
 * @example
 * router.get('/apps', ...steps.page, requireSignIn(site), showApps);
 * router.post('/apps', ...steps.form, requireOwnForm('/apps'), withdrawApp);
 */
export interface PageSteps {
  /** For a request whose body is not read. */
  page: RequestHandler[];
  /** Also parses a form. A form that is sent twice by a double click is handled once. */
  form: RequestHandler[];
  /** Like `form`, for a form that may hold a file. */
  upload: RequestHandler[];
  /** For a provider's callback. Its code works only once, so a repeat gets the first response. */
  callback: RequestHandler[];
}

interface Options {
  site: Site;
  store: Store;
  anonymous: AnonymousStorage;
  passport: Passport;
  signIns: SignIns;
  keyring: Keyring;
  log: Logger;
}

export function pageSteps(options: Options): PageSteps {
  const { site, store, anonymous, passport, signIns, keyring, log } = options;

  const cookieSession = session({
    name: SESSION_COOKIE,
    secret: keyring.cookieSecret,
    store: new SessionStore(store, anonymous),
    resave: false,
    saveUninitialized: false,
    cookie: { httpOnly: true, sameSite: 'lax', secure: site.isSecure, path: site.base || '/' },
  });

  passport.serializeUser((user, done) => done(null, 'signInId' in user && user.signInId));

  const findSignIn: RequestHandler = async (req, _res, next) => {
    const id = req.session.passport?.user;
    req.signedIn = id ? await signIns.find(id) : undefined;
    next();
  };

  const page = [
    requireSecureConnection(site, log),
    cookieByMaxAge,
    cookieSession,
    passport.initialize(),
    findSignIn,
    assignFormId,
  ];
  const replayRepeats = replayRepeatedRequests(options);

  return {
    page,
    form: [...page, parseForm, replayRepeats],
    upload: [...page, parseUpload, replayRepeats],
    callback: [...page, replayRepeats],
  };
}

// Adds Max-Age to the session cookie. express-session can only set Expires, which is wrong whenever
// the gateway's clock is wrong.
const cookieByMaxAge: RequestHandler = (req, res, next) => {
  onHeaders(res, () => {
    const seconds = Math.max(SIGN_IN_SECONDS, lifetimeOf(req.session ?? {}));
    const cookies = [res.getHeader('Set-Cookie') ?? []].flat().map(String);
    const withMaxAge = (cookie: string): string =>
      cookie.startsWith(`${SESSION_COOKIE}=`) && !cookie.includes('Max-Age')
        ? `${cookie}; Max-Age=${seconds}`
        : cookie;

    if (cookies.length > 0) res.setHeader('Set-Cookie', cookies.map(withMaxAge));
  });
  next();
};

// Refuses plain HTTP if the issuer is HTTPS. express-session would silently drop the secure cookie,
// and the user would see the login page again and again.
function requireSecureConnection(site: Site, log: Logger): RequestHandler {
  const problem =
    `The issuer is ${site.issuer}, but this request did not arrive over HTTPS, so the secure ` +
    'cookie cannot be set. Open that address. Behind a proxy, set trustProxy and have the proxy ' +
    'send X-Forwarded-Proto.';

  return (req, _res, next) => {
    if (!site.isSecure || req.secure) return next();

    log.warn(problem);
    next(new PageRefusal(400, 'A secure connection is needed', problem));
  };
}
