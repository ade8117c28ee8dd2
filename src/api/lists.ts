import type { Request, Response } from 'express';
import { Invalid } from '../errors.ts';
import { queryText } from '../http/input.ts';
import { withQuery } from '../http/query.ts';
import type { Site } from '../http/site.ts';
import { jsonArray, sendPieces } from '../http/streaming.ts';
import { limits } from '../limits.ts';
import { collect } from '../store/store.ts';

export function sendAll(res: Response, items: AsyncIterable<object>): Promise<void> {
  return sendPieces(res, 'json', jsonArray(items));
}

/** The whole list, or with a limit one page and a link to the next. */
export async function sendList<T extends object>(
  req: Request,
  res: Response,
  site: Site,
  items: AsyncIterable<T>,
  cursorOf: (item: T) => string,
  defaultLimit?: number,
): Promise<void> {
  const limit = pageSize(req) ?? defaultLimit;
  if (limit === undefined) return sendAll(res, items);

  const found = await collect(items, limit + 1);
  const page = found.slice(0, limit);
  const last = page.at(-1);

  if (last && found.length > limit) {
    const next = site.url(
      withQuery(req.baseUrl + req.path, {
        ...req.query,
        access_token: undefined,
        limit,
        after: cursorOf(last),
      }),
    );
    res.links({ next: new URL(next).href });
  }
  res.json(page);
}

function pageSize(req: Request): number | undefined {
  const text = queryText(req, 'limit');
  if (text === undefined) return undefined;

  if (!/^[1-9]\d*$/.test(text) || Number(text) > limits.pageSize) {
    throw new Invalid(`"limit" must be a whole number from 1 to ${limits.pageSize}`);
  }
  return Number(text);
}
