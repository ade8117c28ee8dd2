import type { RequestHandler } from 'express';
import helmet from 'helmet';
import type { Site } from './site.ts';

export const noStore: RequestHandler = (_req, res, next) => {
  res.setHeader('Cache-Control', 'no-store');
  res.setHeader('X-Content-Type-Options', 'nosniff');
  next();
};

export function pageHeaders(site: Site): RequestHandler {
  return helmet({
    // No form-action: browsers apply it to the redirects after a sign-in, which end at the app.
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: ["'none'"],
        connectSrc: ["'self'"],
        scriptSrc: ["'self'"],
        styleSrc: ["'self'"],
        imgSrc: ["'self'", 'data:'],
        baseUri: ["'none'"],
        frameAncestors: ["'none'"],
      },
    },
    // An app that signs in through a pop-up needs its opener back.
    crossOriginOpenerPolicy: false,
    originAgentCluster: false,
    // Under no-referrer a page's own forms would send "Origin: null", as a forger's can.
    referrerPolicy: { policy: 'same-origin' },
    strictTransportSecurity: site.isSecure && { includeSubDomains: false },
    xFrameOptions: { action: 'deny' },
  });
}
