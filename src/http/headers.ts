import type { RequestHandler } from 'express';

/** Middleware that forbids caching the response, and guessing at its media type. */
export const noStore: RequestHandler = (_req, res, next) => {
  res.setHeader('Cache-Control', 'no-store');
  res.setHeader('X-Content-Type-Options', 'nosniff');
  next();
};
