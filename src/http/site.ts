import type { RequestHandler } from 'express';

/** The address at which people and apps reach this server. */
export class Site {
  /** The issuer's path: empty, or such as `/auth`. */
  readonly base: string;
  readonly isSecure: boolean;

  constructor(readonly issuer: string) {
    const { pathname, protocol } = new URL(issuer);
    this.base = pathname === '/' ? '' : pathname;
    this.isSecure = protocol === 'https:';
  }

  /** For links and redirects. They name no host, so a gateway works under each of its names. */
  path(route: string): string {
    return this.base + route;
  }

  url(route: string): string {
    return this.issuer + route;
  }
}

/** How every route of this server starts. */
const OWN_SECTIONS = [
  '.well-known',
  'access',
  'account',
  'api',
  'apps',
  'assets',
  'auth',
  'console',
  'device',
  'docs',
  'forward-auth',
  'healthz',
  'invite',
  'login',
  'logout',
  'metrics',
  'oauth2',
  'openapi.json',
  'readyz',
  'reset',
  'scim',
  'signup',
  'sociotal_cm_rest_v3',
  'sociotal_comm_v1',
];

function isOwnRoute(url: string): boolean {
  const [path = ''] = url.split('?');
  const [beforeSlash, section = ''] = path.split('/');

  return path === '/' || (beforeSlash === '' && OWN_SECTIONS.includes(section.toLowerCase()));
}

/**
 * Some proxies pass the issuer's path on and some strip it, so both are served. The path is taken
 * off only if a route follows it, which keeps an issuer that ends in `/auth` usable.
 */
export function underBasePath({ base }: Site): RequestHandler {
  return (req, _res, next) => {
    const rest = req.url.slice(base.length).replace(/^(?=\?|$)/, '/');
    if (req.url.startsWith(base) && isOwnRoute(rest)) req.url = rest;

    // express-session compares this with the cookie's path.
    req.originalUrl = base + req.url;
    next();
  };
}
