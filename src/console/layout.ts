import { isAdmin } from '../policy/context.ts';

// The frame around every page: the menu, who is signed in, and what has just been done.

import type { Request, Response } from 'express';
import { uniqueName } from '../directory/claims.ts';
import type { Requester } from '../directory/requester.ts';
import { saveSession } from '../login/browser-session.ts';
import { callerOf } from '../login/guards.ts';
import { routeOf } from '../login/next.ts';
import { CLIENT, USER } from '../policy/names.ts';
import { listRoute, pluralOf } from './names.ts';
import type { Page } from './page.ts';
import { thingTypes } from './pickers.ts';
import type { ConsoleServices } from './services.ts';

export interface MenuEntry {
  label: string;
  route: string;
  /** One of those in views/console/icon.ejs. */
  icon: string;
  isForAdmins?: boolean;
}

const ICON_OF_TYPE: Record<string, string> = {
  '/device': 'chip',
  '/sensor': 'signal',
  '/database': 'stack',
};
const REFERENCE: MenuEntry = { label: 'API reference', route: '/docs', icon: 'book' };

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

  const menu = signedIn ? menuFor(services, callerOf(req)) : [[REFERENCE]];
  const place = `${page.section ?? req.path}/`;

  res.render('console/layout', {
    page,
    menu,
    current: menu.flat().findLast(({ route }) => place.startsWith(`${route}/`)),
    path: req.path,
    route: routeOf(req, services.site),
    searched: typeof req.query.q === 'string' ? req.query.q : '',
    notice: notice?.uid === signedIn?.user.uid ? notice?.text : undefined,
    userName: signedIn && uniqueName(signedIn.user),
    csrf: signedIn?.signIn.formToken,
  });
}

function menuFor({ directory, parts }: ConsoleServices, caller: Requester): MenuEntry[][] {
  const things = thingTypes(directory, caller).map((type) => ({
    label: pluralOf(type),
    route: listRoute(type),
    icon: ICON_OF_TYPE[type] ?? 'box',
  }));

  return [
    [
      { label: 'Dashboard', route: '/console', icon: 'home' },
      { label: 'Users', route: listRoute(USER), icon: 'person' },
      { label: 'Groups', route: '/console/groups', icon: 'people' },
      { label: 'Apps', route: listRoute(CLIENT), icon: 'grid' },
    ],
    things,
    [
      ...parts
        .flatMap((part) => part.menu ?? [])
        .filter(({ isForAdmins }) => !isForAdmins || isAdmin(caller)),
      { label: 'Audit log', route: '/console/audit', icon: 'list' },
      REFERENCE,
      { label: 'My account', route: '/console/account', icon: 'gear' },
    ],
  ];
}
