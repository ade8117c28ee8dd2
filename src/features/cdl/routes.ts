// The routes under /api/v1/cdl and /api/v1/sparql, and their entries in the API reference.

import { type Request, type RequestHandler, Router } from 'express';
import {
  ANY,
  type ApiSection,
  BOOLEAN,
  listOf,
  object,
  TEXT,
  textMembers,
} from '../../api/index.ts';
import { bodyObject, jsonHandler, parseText } from '../../http/index.ts';
import type { Relationships } from './relationships.ts';
import { evaluateSparql } from './sparql/evaluate.ts';
import { parseSparql } from './sparql/parse.ts';

const SPARQL_RESULTS = 'application/sparql-results+json';

/**
 * The routes for scripts and SPARQL queries. Their bodies are not JSON, so they are mounted before
 * the API's own parser, and each runs `steps` first.
 */
export function textRoutes(relationships: Relationships, steps: RequestHandler[]): Router {
  const sparql: RequestHandler = async (req, res) => {
    const text = queryIn(req);

    // Only the text of an admin or a delegate reaches the parser.
    await relationships.requireReader(req.caller);
    const query = await parseSparql(text);

    res
      .type(SPARQL_RESULTS)
      .json(await relationships.read(req.caller, (world) => evaluateSparql(world, query)));
  };

  const router = Router();
  router
    .route('/cdl')
    .get(...steps, async (req, res) => {
      const script = await relationships.export(req.caller);
      res.type('text').send(script);
    })
    .post(
      ...steps,
      parseText,
      jsonHandler(async (req) => ({ results: await relationships.run(req.caller, req.body) })),
    );

  router
    .route('/sparql')
    .get(...steps, sparql)
    .post(...steps, parseText, sparql);
  return router;
}

/** The route that decides one allocation. */
export function checkRoute(relationships: Relationships): Router {
  return Router().post(
    '/cdl/check',
    jsonHandler((req) => relationships.check(req.caller, bodyObject(req).allocation)),
  );
}

/** The text of the query, from the URL, a form or the body (SPARQL 1.1 Protocol §2.1). */
function queryIn(req: Request): string {
  const isForm = req.is('application/x-www-form-urlencoded');
  if (req.method === 'POST' && !isForm) return req.body;

  const parameters = new URLSearchParams(isForm ? req.body : req.url.replace(/^[^?]*/, ''));
  return parameters.get('query') ?? parameters.get('update') ?? '';
}

const STEP = object(textMembers('relation', 'from', 'to'));
const BECAUSE = object({
  condition: TEXT,
  tests: listOf(object({ ...textMembers('test', 'element'), paths: listOf(listOf(STEP)) })),
});
const SPARQL = {
  needs: 'entities:read',
  mediaType: SPARQL_RESULTS,
  answer: object({ head: ANY }, { isOpen: true }),
} as const;

export const cdlReference: ApiSection = {
  name: 'Relationships',
  description:
    'The domain’s model in the Community Design Language. An admin has all of it, and a delegate has the sets and relations that were delegated.',
  operations: [
    {
      route: 'POST /api/v1/cdl',
      summary:
        'Run a script, wholly or not at all. DELEGATE, REVOKE and LIST DELEGATIONS manage delegation',
      needs: 'manage',
      text: 'text/plain',
      answer: object({ results: listOf(ANY) }),
    },
    {
      route: 'GET /api/v1/cdl',
      summary: 'The model, as a script that makes it again',
      needs: 'entities:read',
      mediaType: 'text/plain',
      answer: TEXT,
    },
    {
      route: 'POST /api/v1/cdl/check',
      summary:
        'Decide an allocation. An admin learns why, and other users may ask about themselves',
      limited: 'openWithoutList',
      needs: 'entities:read',
      body: object({ allocation: object({}, { isOpen: true }) }),
      answer: object({ granted: BOOLEAN, because: { ...BECAUSE, type: ['object', 'null'] } }),
    },
    {
      route: 'GET /api/v1/sparql',
      summary: 'Ask in SPARQL',
      query: { query: 'A SELECT or an ASK' },
      ...SPARQL,
    },
    {
      route: 'POST /api/v1/sparql',
      summary: 'The same, with the query as the body or in a form',
      limited: 'openWithoutList',
      text: 'application/sparql-query',
      ...SPARQL,
    },
  ],
};
