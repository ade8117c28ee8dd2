// The frame around every page: the menu, the signed-in user, and the notice of what was just done.

import type { Request, Response } from 'express';
import { uniqueName } from '../directory/accounts/claims.ts';
import { allowWebAssembly } from '../http/page-headers.ts';
import { saveSession } from '../login/browser-session.ts';
import { callerOf } from '../login/guards.ts';
import { routeOf } from '../login/next.ts';
import { type MenuSection, menuFor } from './menu.ts';
import type { Link, Page } from './page.ts';
import type { ConsoleServices } from './services.ts';

/**
 * Sends a page inside the frame. A notice that waits in the session is shown once, and then
 * removed.
 */
export async function render(
  services: ConsoleServices,
  req: Request,
  res: Response,
  page: Page,
): Promise<void> {
  const { signedIn } = req;
  const { notice } = req.session;
  if (notice) {
    req.session.notice = undefined;
    await saveSession(req);
  }

  const menu = menuFor(services, signedIn && callerOf(req));

  if (page.needsWebAssembly) allowWebAssembly(res);
  res.render('console/layout', {
    page,
    menu,
    isMenuShort: signedIn !== undefined && menu.length === 1,
    current: currentEntry(menu, page.section ?? req.path),
    path: req.path,
    route: routeOf(req, services.site),
    searched: typeof req.query.q === 'string' ? req.query.q : '',
    notice: notice?.uid === signedIn?.user.uid ? notice?.text : undefined,
    userName: signedIn && uniqueName(signedIn.user),
    csrf: signedIn?.signIn.formToken,
  });
}

/** The entry that the route lies under. The first page's entry stands for that page alone. */
function currentEntry(menu: MenuSection[], route: string): Link | undefined {
  return menu
    .flatMap(({ entries }) => entries)
    .flatMap((entry) => [entry, ...(entry.narrower ?? [])])
    .findLast((entry) =>
      entry.route === '/console'
        ? route === entry.route
        : `${route}/`.startsWith(`${entry.route}/`),
    );
}
