// A double click sends a form twice, and the browser throws the first response away. That response
// may have held a new session cookie, or a secret that is shown only once. So the second request
// does no work, and gets a copy of the first response.
//
// Reloading a page that shows a new secret also sends its form again, perhaps hours later. The
// response is gone by then, so that request is refused instead of making a second secret.

import { hash, randomUUID } from 'node:crypto';
import type { Request, RequestHandler, Response } from 'express';
import type { Logger } from 'pino';
import type { AnonymousStorage } from '../directory/entities/anonymous-storage.ts';
import type { Keyring } from '../directory/secrets/keyring.ts';
import { digest } from '../directory/secrets/random.ts';
import { cookieNamed, setPageCookie } from '../http/cookies.ts';
import { addressOf } from '../http/input.ts';
import { PageRefusal } from '../http/pages.ts';
import type { Store } from '../store/store.ts';
import { browserKeys } from './browser-keys.ts';
import { isFromAnotherOrigin } from './csrf.ts';
import { type RecordedRequest, type RecordedResponse, ResponseSlot } from './recent-responses.ts';
import { SESSION_COOKIE } from './session-records.ts';
import { isSignedIn } from './sign-ins.ts';

/**
 * Each response to a form gives this cookie a new value. The value in a later request therefore
 * shows whether the browser received that response.
 */
const RECEIPT_COOKIE = 'lockgate.receipt';
const RECEIPT_SECONDS = 24 * 3600;

const LONGEST_KEPT_BODY = 256 * 1024;

interface Options {
  store: Store;
  anonymous: AnonymousStorage;
  keyring: Keyring;
  log: Logger;
}

/** Middleware that replays the first response to a repeated request. Parse any form before it. */
export function replayRepeatedRequests({
  store,
  anonymous,
  keyring,
  log,
}: Options): RequestHandler {
  return async (req, res, next) => {
    const browser = cookiesThatIdentify(req);
    if (browser.length === 0 || (req.method === 'POST' && isFromAnotherOrigin(req))) return next();

    const receipts = { before: cookieNamed(req, RECEIPT_COOKIE), after: randomUUID() };
    const current = { browser, receipts };
    const slot = new ResponseSlot(store, anonymous, keyring, {
      text: comparableTextOf(req),
      address: addressOf(req),
    });

    const isSameBrowser = (other: RecordedRequest): boolean =>
      other.browser.some((cookie) => browser.includes(cookie));

    const earlier = await slot.findEarlierOrClaim(current, isSameBrowser);
    if (earlier?.answer && (await isDoubleClick(store, req, earlier))) {
      const { status, headers, body } = earlier.answer;
      return void res.writeHead(status, headers).end(body);
    }

    const signInId = req.signedIn?.signIn.id;
    if (signInId && req.body?._form && (await slot.isMarkedDone(signInId))) {
      if (!earlier) await slot.clear();
      throw alreadyDone();
    }

    // The user really is asking a second time, so this request takes the slot over.
    if (earlier) await slot.save(current);

    async function keep(response?: RecordedResponse): Promise<void> {
      // The mark ends with the receipt, because a browser without one gets its first form id again.
      if (signInId && res.locals.showsSecretOnce) await slot.markDone(signInId, RECEIPT_SECONDS);
      if (!response) return slot.clear();

      // A response is replayed only while its sign-in lasts. If the request itself ended the
      // sign-in, as a sign-out does, the response is kept without one, so that it can still be
      // replayed.
      const isStillSignedIn =
        response.signIn !== undefined && (await isSignedIn(store, response.signIn));
      await slot.save({
        browser: [...browser, ...sessionsSetBy(response)],
        receipts,
        answer: isStillSignedIn ? response : { ...response, signIn: undefined },
      });
    }

    setPageCookie(req, RECEIPT_COOKIE, receipts.after, RECEIPT_SECONDS);
    res.locals.formId = digest(receipts.after);
    beforeResponding(req, res, (response) =>
      keep(response).catch((err: unknown) =>
        log.warn({ err }, "a form's answer was not kept for a double click"),
      ),
    );
    next();
  };
}

/**
 * Middleware that sets the id which a page's forms send as `_form`. The id changes with each
 * response to a form, so the same form on a newer page does not count as a repeat.
 */
export const assignFormId: RequestHandler = (req, res, next) => {
  res.locals.formId = digest(cookieNamed(req, RECEIPT_COOKIE) ?? '');
  next();
};

/**
 * Marks this response to be replayed only to a browser that never received it. Call this if the
 * response looks like a success on this server, but reports a failure or hands the browser to an
 * app.
 */
export function replayOnlyIfNotReceived(res: Response): void {
  res.locals.replaysOnlyIfNotReceived = true;
}

/** Marks this response as showing a new secret, so that reloading it does not make another. */
export function refuseLaterRepeats(res: Response): void {
  res.locals.showsSecretOnce = true;
}

function alreadyDone(): PageRefusal {
  return new PageRefusal(
    409,
    'This is already done',
    'this form was sent before, so nothing has changed now. The link or secret that it made cannot be shown again. If you have lost that, end it and make a new one',
    { route: '/console', label: 'Go to the start page' },
  );
}

/**
 * Whether the request is an accidental repeat of an earlier one, and not a deliberate second try.
 */
async function isDoubleClick(
  store: Store,
  req: Request,
  { receipts, answer: response }: RecordedRequest,
): Promise<boolean> {
  // Whoever uses the browser after a sign-out must not see the page again.
  if (response?.signIn && !(await isSignedIn(store, response.signIn))) return false;

  const receipt = cookieNamed(req, RECEIPT_COOKIE);
  // The browser still has its old receipt, so it never saw the first response.
  if (receipt === receipts.before) return true;

  // The browser did receive the response, but a second click can still come before the next page
  // has loaded. Only the form's id tells that from the same change being asked for on a later page.
  return (
    Boolean(req.body?._form) && receipt === receipts.after && response?.isLocalSuccess === true
  );
}

/**
 * The session cookie or, if there is none, the random keys that browser-keys.ts gives out. An
 * attacker can plant such a cookie and so know it, which is harmless here: a form that is sent
 * without a session holds a password or another secret, and each later step of a sign-in has a new
 * session id.
 */
function cookiesThatIdentify(req: Request): string[] {
  const session = cookieNamed(req, SESSION_COOKIE);
  return session ? [session] : browserKeys(req);
}

function sessionsSetBy({ headers }: RecordedResponse): string[] {
  const pairs = [headers['set-cookie'] ?? []].flat().map((line) => line.split(/[=;]/));
  return pairs.flatMap(([name, value]) => (name === SESSION_COOKIE && value ? [value] : []));
}

/**
 * The text by which two requests are compared. It covers the whole request: an attacker who planted
 * a session cookie may know a provider's `state`, and must not get the response without also
 * knowing the code.
 */
function comparableTextOf(req: Request): string {
  return JSON.stringify([
    req.method,
    req.originalUrl,
    req.body,
    req.file && hash('sha256', req.file),
  ]);
}

/**
 * Holds the response back until `keep` has finished with it, even if the browser has hung up.
 * `keep` gets undefined for a response that is streamed or very long.
 */
function beforeResponding(
  req: Request,
  res: Response,
  keep: (response?: RecordedResponse) => Promise<void>,
): void {
  const end = res.end.bind(res);

  res.end = (body?: unknown) => {
    const text = String(body ?? '');
    const isKept = !res.headersSent && text.length <= LONGEST_KEPT_BODY;

    // Writing the head is what makes express-session add its cookie.
    if (!res.headersSent) res.writeHead(res.statusCode);

    const staysHere = String(res.getHeader('Location') ?? '/').startsWith('/');
    const response = {
      status: res.statusCode,
      headers: res.getHeaders(),
      body: text,
      signIn: req.signedIn?.signIn.id,
      isLocalSuccess: res.statusCode < 400 && staysHere && !res.locals.replaysOnlyIfNotReceived,
    };

    void keep(isKept ? response : undefined).then(() => end(body));
    return res;
  };
}
