// Serves the console's pages and forms. Every page that is registered through `show` needs a
// signed-in user, and every submitted form also needs its CSRF token.

import { type RequestHandler, Router } from 'express';
import { Refusal } from '../base/errors.ts';
import { StaleSignIn } from '../directory/access/requester.ts';
import { setRefusalStatus } from '../http/errors.ts';
import { asSentence } from '../http/pages.ts';
import { withQuery } from '../http/query.ts';
import { saveSession } from '../login/browser-session.ts';
import { requireOwnForm, requireRecentSignIn, requireSignIn } from '../login/guards.ts';
import { withNext } from '../login/next.ts';
import type { PageSteps } from '../login/page-steps.ts';
import { refuseLaterRepeats } from '../login/repeated-requests.ts';
import { isForm, refilled } from './forms.ts';
import { render } from './layout.ts';
import { type Link, note, type Page } from './page.ts';
import type { ConsoleServices } from './services.ts';
import { ConsoleVisit } from './visit.ts';

declare module 'express-session' {
  interface SessionData {
    /** The message that the next console page shows, and the uid of the user whom it is for. */
    notice?: { uid: string; text: string };
  }
}

/** Sends the browser on to another page, usually after a form has done its work. */
export interface PageRedirect {
  /** The route to go to, relative to the issuer. */
  goTo: string;
  /** A message that the next page shows once, such as "The role is saved." */
  notice?: string;
}

type PageBuilder = (visit: ConsoleVisit) => Page | Promise<Page>;
/**
 * Handles a request. It usually returns a redirect. It returns a page to show something only once,
 * such as a new secret, and undefined if it has sent the response itself.
 */
type PageHandler = (visit: ConsoleVisit) => Promise<PageRedirect | Page | undefined>;

interface RouteOptions {
  /**
   * Requires a sign-in from the last ten minutes. A user whose sign-in is older signs in again, and
   * is then sent to this route.
   */
  recentOr?: string;
  /** The fields that go along to `recentOr` in its query, so that none is typed twice. No secrets. */
  keptFields?: string[];
  /** The form uploads a file, which arrives as `req.file`. */
  takesFile?: boolean;
}

/** What a `ConsolePart` registers its pages and forms with. */
export class PageRouter {
  readonly router: Router = Router();

  constructor(
    private readonly services: ConsoleServices,
    private readonly steps: PageSteps,
  ) {}

  /** Registers a page, for GET. */
  show(route: string, buildPage: PageHandler | PageBuilder, options: RouteOptions = {}): void {
    const guards = [requireSignIn(this.services.site), ...this.#recentSignInGuards(options)];

    this.router.get(route, ...this.steps.page, ...guards, async (req, res) => {
      const visit = new ConsoleVisit(this.services, req, res);
      await this.#respond(visit, await buildPage(visit));
    });
  }

  /**
   * Registers a form's handler, for POST. If `submit` throws a refusal, the page is built again and
   * shown with the refusal and the submitted values.
   */
  onSubmit(
    route: string,
    buildPage: PageBuilder,
    submit: PageHandler,
    options: RouteOptions = {},
  ): void {
    const guards = [
      ...(options.takesFile ? this.steps.upload : this.steps.form),
      requireOwnForm('/console'),
      ...this.#recentSignInGuards(options),
    ];

    this.router.post(route, ...guards, async (req, res) => {
      const visit = new ConsoleVisit(this.services, req, res);
      const result = await submit(visit).catch(async (error: unknown) => {
        if (!(error instanceof Refusal) || error.status === 401) throw error;

        setRefusalStatus(res, error);
        const page = withRefusal(visit, await buildPage(visit), error);
        return error instanceof StaleSignIn ? { ...page, buttons: [signInAgainLink(visit)] } : page;
      });
      await this.#respond(visit, result);
    });
  }

  /** Registers both a page and the handler of its form, at the same route. */
  form(route: string, buildPage: PageBuilder, submit: PageHandler, options?: RouteOptions): void {
    this.show(route, buildPage, options);
    this.onSubmit(route, buildPage, submit, options);
  }

  #recentSignInGuards({ recentOr, keptFields = [] }: RouteOptions): RequestHandler[] {
    const { site, store } = this.services;
    if (!recentOr) return [];

    const guard: RequestHandler = (req, res, next) => {
      const visit = new ConsoleVisit(this.services, req, res);
      const kept = keptFields.map((name) => [name, visit.text(name) || undefined]);
      const back = withQuery(recentOr, Object.fromEntries(kept));

      return requireRecentSignIn(site, store, back)(req, res, next);
    };
    return [guard];
  }

  async #respond(
    { req, res, caller }: ConsoleVisit,
    result: PageRedirect | Page | undefined,
  ): Promise<void> {
    if (!result) return;
    if (!('goTo' in result)) {
      if (result.showsNewSecret) refuseLaterRepeats(res);
      return render(this.services, req, res, result);
    }

    if (result.notice) {
      req.session.notice = { uid: caller.uid, text: result.notice };
      await saveSession(req);
    }
    res.redirect(303, this.services.site.path(result.goTo));
  }
}

function signInAgainLink({ route }: ConsoleVisit): Link {
  return { label: 'Sign in again', route: withNext('/login', route), tone: 'primary' };
}

/** Shows a refusal in the form that was submitted, or at the top if the page has no such form. */
function withRefusal(visit: ConsoleVisit, page: Page, refusal: Refusal): Page {
  const submittedForm = page.blocks
    .filter(isForm)
    .find(({ route = visit.route, isFilter }) => !isFilter && route === visit.route);
  if (!submittedForm)
    return { ...page, blocks: [note(asSentence(refusal.message), 'danger'), ...page.blocks] };

  return {
    ...page,
    blocks: page.blocks.map((block) =>
      block === submittedForm ? refilled(submittedForm, visit.form, refusal) : block,
    ),
  };
}
