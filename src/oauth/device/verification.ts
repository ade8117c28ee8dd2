// The pages on which a user allows or denies a device (RFC 8628 §3.3).

import { type Request, type Response, Router } from 'express';
import { Invalid } from '../../base/errors.ts';
import { mustLoad } from '../../base/must-load.ts';
import type { Form } from '../../http/body.ts';
import { addressOf, bodyText, queryText, requiredQueryText } from '../../http/input.ts';
import { PageRefusal } from '../../http/pages.ts';
import { requireOwnForm, requireSignIn, signedInOf } from '../../login/guards.ts';
import type { PageSteps } from '../../login/page-steps.ts';
import { whyNotAdmitted } from '../admission.ts';
import {
  type ConsentQuestion,
  consentPageValues,
  type OpenAnswer,
  questionFor,
  readAnswer,
} from '../authorize/consent-question.ts';
import { type ActiveGrant, newGrant, withTerms } from '../grant.ts';
import { secondFactorPage } from '../second-factor-page.ts';
import type { OAuthServices } from '../services.ts';
import { answerJoinPage, type FoundJoin, showJoinPage } from './join-page.ts';
import type { JoinRequests } from './join-requests.ts';
import { parseUserCode } from './user-code.ts';

export function deviceVerificationRoutes(
  services: OAuthServices,
  steps: PageSteps,
  joins: JoinRequests | undefined,
): Router {
  const { site, deviceCodes, consents } = services;
  const router = Router();

  async function ask(
    req: Request,
    res: Response,
    userCode: string,
    question: ConsentQuestion,
    answer?: OpenAnswer,
  ): Promise<void> {
    const values = await consentPageValues(services, signedInOf(req), question, answer);
    res.status(answer?.refusal?.status ?? 200).render('device-consent', { ...values, userCode });
  }

  // RFC 8628 §5.4: the user is always asked, even for an admin's app, since
  // anyone can send the user this link.
  router.get('/device', ...steps.page, requireSignIn(site), async (req, res) => {
    const typed = queryText(req, 'user_code');
    if (typed === undefined) return res.render('device-code', { typed, isWrong: false });

    const found = await findWaiting(services, joins, req, typed);
    if (!found) return askAgain(res, typed);
    if ('request' in found) return showJoinPage(services, req, res, found);

    await ask(req, res, found.userCode, await questionFor(services, found.activeGrant));
  });

  router.post('/device', ...steps.form, requireOwnForm('/device'), async (req, res) => {
    const { cancel }: Form = req.body;
    const typed = bodyText(req, 'user_code');

    const found = await findWaiting(services, joins, req, typed);
    if (!found) return askAgain(res, typed);
    if ('request' in found) {
      if (!(await answerJoinPage(services, req, res, found))) askAgain(res, typed);
      return;
    }

    const question = await questionFor(services, found.activeGrant);
    const answer = cancel ? undefined : await readAnswer(services, question, req.body);
    if (answer && 'submitted' in answer) return ask(req, res, found.userCode, question, answer);

    if (!(await deviceCodes.decide(found.userCode, answer?.activeGrant.grant))) {
      return askAgain(res, typed);
    }
    if (answer) await consents.remember(answer.activeGrant, answer);

    const title = cancel ? 'The device was not let in' : 'The device is connected';
    res.render('notice', { title, message: 'You can close this page.', link: undefined });
  });

  // This draws any well-formed code, so it does not reveal which codes are in use.
  router.get('/device/qr', async (req, res) => {
    const userCode = parseUserCode(requiredQueryText(req, 'user_code'));
    if (!userCode) throw new Invalid('"user_code" must be eight letters, such as BCDF-GHJK');

    const { default: qrCode } = await mustLoad(import('qrcode'));
    const svg = await qrCode.toString(site.url(`/device?user_code=${userCode}`), { type: 'svg' });
    res.set('Cross-Origin-Resource-Policy', 'cross-origin').type('svg').send(svg);
  });

  return router;
}

function askAgain(res: Response, typed: string): void {
  res.status(400).render('device-code', { typed: typed.slice(0, 40), isWrong: true });
}

/**
 * What waits behind the code that was typed: a request to join, or an app's pairing, with the grant
 * that the signed-in user would give to it.
 */
async function findWaiting(
  { store, directory, deviceCodes }: OAuthServices,
  joins: JoinRequests | undefined,
  req: Request,
  typed: string,
): Promise<{ userCode: string; activeGrant: ActiveGrant } | FoundJoin | undefined> {
  const { user, signIn } = signedInOf(req);
  const userCode = parseUserCode(typed);
  if (!userCode) return undefined;

  // RFC 8628 §5.1: guesses are under back-off. A guesser can get valid codes by starting pairings,
  // so a right code must not clear the count of wrong ones.
  const guess = { domain: user.domain, event: 'device.pair', actor: user, address: addressOf(req) };
  const attempt = {
    ...guess,
    account: `pairing ${user.uid}`,
    onSuccess: 'keep' as const,
    reason: 'no device is waiting with that code',
  };
  const found = await directory.backOff.guard(
    attempt,
    async () => (await deviceCodes.findWaiting(userCode)) ?? joins?.findWaiting(userCode),
  );
  if (found && 'suggestion' in found) return joins && { userCode, request: found, joins };
  if (found?.client.domain !== user.domain) return undefined;

  // The grant is not tied to this browser's sign-in, so the device's tokens
  // outlast a sign-out here.
  const proof = { approvedIn: signIn.id, authTime: signIn.authTime, methods: signIn.methods };
  const activeGrant = withTerms(
    newGrant('device_code', found.client, user, found.scopes, guess.address, proof),
    found.terms,
  );

  const cause = await whyNotAdmitted(directory.clients, activeGrant);
  if (!cause) return { userCode, activeGrant };

  if (cause === 'needs a second factor')
    throw secondFactorPage(signedInOf(req), store, `/device?user_code=${userCode}`);
  throw new PageRefusal(403, 'You may not use this app', "Ask the gateway's admin for access.");
}
