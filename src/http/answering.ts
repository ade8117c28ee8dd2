import type { Request, RequestHandler } from 'express';

/** A route that answers with what `work` gives, as JSON, or with no body. */
export function answering<Params>(
  work: (req: Request<Params>) => Promise<unknown>,
  status = 200,
): RequestHandler<Params> {
  return async (req, res) => {
    const answer = await work(req);

    if (answer === undefined) res.status(status).end();
    else res.status(status).json(answer);
  };
}
