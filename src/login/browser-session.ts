// Ties a browser's session to a sign-in, and saves it.

import { promisify } from 'node:util';
import type { Request } from 'express';
import { addressOf } from '../http/input.ts';
import type { Browser, SignedIn, SignIns } from './sign-ins.ts';

declare module 'express-serve-static-core' {
  interface Request {
    /** The browser's sign-in and its user, if the browser is signed in. */
    signedIn?: SignedIn;
  }
}

/** What a request tells of its browser. */
export function browserOf(req: Request): Browser {
  return { address: addressOf(req), userAgent: req.get('User-Agent')?.slice(0, 256) };
}

/**
 * Records a sign-in in the browser's session. The session gets a new id, so an id that an attacker
 * planted beforehand is worthless.
 */
export async function attachSignIn(req: Request, signedIn: SignedIn): Promise<void> {
  const { signIn } = signedIn;
  const options = { session: true, keepSessionInfo: true };

  req.signedIn = signedIn;
  req.session.isPaired = signIn.device ? true : undefined;
  await promisify((done) =>
    req.login({ signInId: signIn.id }, options, (error) => done(error, null)),
  )();
}

/** Puts a sign-in that began elsewhere in the place of the browser's own, which ends. */
export async function switchSignIn(
  req: Request,
  signIns: SignIns,
  signedIn: SignedIn,
): Promise<void> {
  const former = req.session.passport?.user;

  req.session.halfway = undefined;
  await attachSignIn(req, signedIn);
  if (former) await signIns.end(former);
}

/**
 * Gives the session a new id and keeps its data. The steps that lead up to a sign-in call this, so
 * that an attacker who planted the old id cannot share in them.
 */
export async function renewSessionId(req: Request): Promise<void> {
  const { cookie: _, ...kept } = req.session;

  await promisify(req.session.regenerate.bind(req.session))();
  Object.assign(req.session, kept);
}

/**
 * Saves the session at once. Call this before a redirect: a browser follows a redirect as soon as
 * it has the headers, which is before express-session would save.
 */
export function saveSession(req: Request): Promise<void> {
  if (!req.signedIn) req.session.address = addressOf(req);
  return promisify(req.session.save.bind(req.session))().then(() => {});
}
