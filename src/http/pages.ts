// What all HTML pages share: the templates, the static files and the error page.

import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { callbackify } from 'node:util';
import express, {
  type ErrorRequestHandler,
  type Express,
  type Request,
  type RequestHandler,
  type Response,
} from 'express';
import type { Logger } from 'pino';
import { Refusal } from '../base/errors.ts';
import { onFirstUse } from '../base/on-first-use.ts';
import { packageRoot } from '../base/package-root.ts';
import { refusalFor, setRefusalStatus } from './errors.ts';
import { rewordShownText } from './shown-text.ts';
import type { Site } from './site.ts';

/** A refusal that is shown as an error page, with its own heading and perhaps a link. */
export class PageRefusal extends Refusal {
  constructor(
    status: number,
    readonly title: string,
    message: string,
    readonly link?: { route: string; label: string },
  ) {
    super(status, message);
  }
}

/** A link on an error page. */
export interface ErrorPageLink {
  href: string;
  label: string;
}

/**
 * Sets the app up to render the templates in views/. Every page's text passes through
 * `userIdsInWords`, so that no page or message needs to do that itself.
 */
export function configureViews(
  app: Express,
  site: Site,
  userIdsInWords: (text: string, escapeLabel: (label: string) => string) => string,
): void {
  const engine = onFirstUse((): typeof import('ejs') => createRequire(import.meta.url)('ejs'));

  async function render(file: string, values: object): Promise<string> {
    const { renderFile, escapeXML } = engine();
    const html = await renderFile(file, values);

    return html.includes('!@!')
      ? rewordShownText(html, (text) => userIdsInWords(text, escapeXML))
      : html;
  }

  app.engine('ejs', callbackify(render));
  app.set('view engine', 'ejs');
  app.set('views', join(packageRoot, 'views'));
  app.enable('view cache');
  app.locals.base = site.base;
  app.locals.issuer = site.issuer;
}

const ASSET_LIFETIME_S = 3600;

const FILES_ONLY = { index: false, redirect: false, acceptRanges: false };

/**
 * Middleware that serves the files in public/, those in public/styles/ as one stylesheet, and the
 * scripts that are built from src/browser/entries/ under /app.
 */
export function assets(): RequestHandler {
  const folder = join(packageRoot, 'public');
  const files = express
    .Router()
    .use(express.static(folder, { ...FILES_ONLY, maxAge: ASSET_LIFETIME_S * 1000 }))
    // These scripts call the server's routes, so a browser checks each time that its copy is current.
    .use('/app', express.static(join(packageRoot, 'dist/browser'), FILES_ONLY));
  let styles: string | undefined;

  return (req, res, next) => {
    const isStylesheet = req.path === '/lockgate.css' && ['GET', 'HEAD'].includes(req.method);
    if (!isStylesheet) return files(req, res, next);

    styles ??= joinedStyles(join(folder, 'styles'));
    res.type('css').set('Cache-Control', `public, max-age=${ASSET_LIFETIME_S}`).send(styles);
  };
}

/** The folder's stylesheets in the order of their names, so a higher number overrides a lower one. */
function joinedStyles(folder: string): string {
  return readdirSync(folder)
    .filter((name) => name.endsWith('.css'))
    .sort()
    .map((name) => readFileSync(join(folder, name), 'utf8'))
    .join('\n');
}

/**
 * An error handler that renders the error page, with any links that `linksFor`
 * finds for the request.
 */
export function errorPages(
  log: Logger,
  linksFor: (req: Request) => Promise<ErrorPageLink[]>,
): ErrorRequestHandler {
  return async (error, req, res, _next) => {
    const refusal = refusalFor(error, req, log);
    if (res.headersSent) return void res.destroy();

    const { title, link } =
      refusal instanceof PageRefusal ? refusal : { title: titleFor(refusal), link: undefined };
    // The error may be that the store is unavailable, and the page must still be shown.
    const links = await linksFor(req).catch(() => []);

    setRefusalStatus(res, refusal)
      .type('html')
      .render('notice', {
        title,
        message: asSentence(refusal.message),
        link,
        moreLinks: links.filter(({ label }) => label !== link?.label),
      });
  };
}

/**
 * Runs a form's `work`. If that is refused, calls `show` to render the form again with the cause. A
 * `PageRefusal` is passed on, since it has a page of its own.
 */
export async function showFormAgainIfRefused(
  res: Response,
  show: (message: string) => Promise<void>,
  work: () => Promise<void>,
): Promise<void> {
  try {
    await work();
  } catch (error) {
    if (!(error instanceof Refusal) || error instanceof PageRefusal) throw error;

    setRefusalStatus(res, error);
    await show(asSentence(error.message));
  }
}

/** Turns an error's message into a sentence, with a capital letter and a full stop. */
export function asSentence(message: string): string {
  return message.replace(/^./, (first) => first.toUpperCase()).replace(/(?<![.?])$/, '.');
}

function titleFor({ status }: Refusal): string {
  if (status === 404) return 'Page not found';
  return status >= 500 ? 'Something went wrong' : 'This request cannot be used';
}
