import type { Request, RequestHandler } from 'express';
import { Router } from 'express';
import type { ApiSection } from '../../api/openapi/operations.ts';
import { ANY, FLAG, listOf, object, TEXT, texts } from '../../api/openapi/operations.ts';
import { answering } from '../../http/answering.ts';
import { parseText } from '../../http/body.ts';
import { bodyObject } from '../../http/input.ts';
import { exportScript } from './language/spelling.ts';
import type { Relationships } from './relationships.ts';
import { evaluateSparql } from './sparql/evaluate.ts';
import { parseSparql } from './sparql/parse.ts';

const SPARQL_RESULTS = 'application/sparql-results+json';

/** These take bodies that are not JSON, so they come before the API's own parser. */
export function textRoutes(relationships: Relationships, steps: RequestHandler[]): Router {
  const sparql: RequestHandler = async (req, res) => {
    const text = queryIn(req);

    // Refused first, so that only an admin's text reaches the parser.
    await relationships.read(req.caller, () => {});
    const question = await parseSparql(text);

    res
      .type(SPARQL_RESULTS)
      .json(await relationships.read(req.caller, (world) => evaluateSparql(world, question)));
  };

  const router = Router();
  router
    .route('/cdl')
    .get(...steps, async (req, res) => {
      const script = await relationships.read(req.caller, ({ model }) => exportScript(model));
      res.type('text').send(script);
    })
    .post(
      ...steps,
      parseText,
      answering(async (req) => ({ results: await relationships.run(req.caller, req.body) })),
    );

  router
    .route('/sparql')
    .get(...steps, sparql)
    .post(...steps, parseText, sparql);
  return router;
}

export function checkRoute(relationships: Relationships): Router {
  return Router().post(
    '/cdl/check',
    answering((req) => relationships.check(req.caller, bodyObject(req).allocation)),
  );
}

/** SPARQL 1.1 Protocol §2.1. */
function queryIn(req: Request): string {
  const isForm = req.is('application/x-www-form-urlencoded');
  if (req.method === 'POST' && !isForm) return req.body;

  const parameters = new URLSearchParams(isForm ? req.body : req.url.replace(/^[^?]*/, ''));
  return parameters.get('query') ?? parameters.get('update') ?? '';
}

const STEP = object(texts('relation', 'from', 'to'));
const BECAUSE = object({
  condition: TEXT,
  tests: listOf(object({ ...texts('test', 'element'), paths: listOf(listOf(STEP)) })),
});
const SPARQL = {
  needs: 'entities:read',
  mediaType: SPARQL_RESULTS,
  answer: object({ head: ANY }, { isOpen: true }),
} as const;

export const cdlReference: ApiSection = {
  name: 'Relationships',
  description: 'The domain’s model in the Community Design Language, for admins.',
  // biome-ignore format: a table
  operations: [
    { route: 'POST /api/v1/cdl', summary: 'Run a script, wholly or not at all', needs: 'manage', text: 'text/plain', answer: object({ results: listOf(ANY) }) },
    { route: 'GET /api/v1/cdl', summary: 'The model, as a script that makes it again', needs: 'entities:read', mediaType: 'text/plain', answer: TEXT },
    { route: 'POST /api/v1/cdl/check', summary: 'Decide an allocation, and say why', needs: 'entities:read', body: object({ allocation: object({}, { isOpen: true }) }), answer: object({ granted: FLAG, because: { ...BECAUSE, type: ['object', 'null'] } }) },
    { route: 'GET /api/v1/sparql', summary: 'Ask in SPARQL', query: { query: 'A SELECT or an ASK' }, ...SPARQL },
    { route: 'POST /api/v1/sparql', summary: 'The same, with the query as the body or in a form', text: 'application/sparql-query', ...SPARQL },
  ],
};
