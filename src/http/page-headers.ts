// The security headers of HTML pages.

import type { RequestHandler, Response } from 'express';
import helmet from 'helmet';
import type { Site } from './site.ts';

/**
 * Middleware that sets the content security policy and the other security headers of HTML pages.
 */
export function pageHeaders(site: Site): RequestHandler {
  return helmet({
    // There is no form-action, because browsers also apply it to the redirects after a sign-in,
    // which end at the app.
    contentSecurityPolicy: {
      useDefaults: false,
      directives: {
        defaultSrc: ["'none'"],
        connectSrc: ["'self'"],
        scriptSrc: ["'self'"],
        styleSrc: ["'self'"],
        imgSrc: ["'self'", 'data:'],
        manifestSrc: ["'self'"],
        baseUri: ["'none'"],
        frameAncestors: ["'none'"],
      },
    },
    // An app that signs in through a pop-up needs the pop-up to keep its `window.opener`.
    crossOriginOpenerPolicy: false,
    originAgentCluster: false,
    // Under no-referrer, this server's own forms would send "Origin: null", as a forged form can.
    referrerPolicy: { policy: 'same-origin' },
    strictTransportSecurity: site.isSecure && { includeSubDomains: false },
    xFrameOptions: { action: 'deny' },
  });
}

/** Lets the scripts of one page compile WebAssembly. They still cannot evaluate JavaScript text. */
export function allowWebAssembly(res: Response): void {
  const policy = String(res.getHeader('Content-Security-Policy'));

  res.setHeader(
    'Content-Security-Policy',
    policy.replace("script-src 'self'", "script-src 'self' 'wasm-unsafe-eval'"),
  );
}
