// Finds out which client is calling, by its secret or by a signed assertion.

import type { Request, RequestHandler } from 'express';
import { Unauthenticated } from '../base/errors.ts';
import { mustLoad } from '../base/must-load.ts';
import { type Client, type Clients, isPublic } from '../directory/clients/clients.ts';
import type { Form } from '../http/body.ts';
import { addressOf } from '../http/input.ts';
import { SharedReads } from '../store/shared-reads.ts';
import { OAuthError } from './errors.ts';
import type { OAuthServices } from './services.ts';
import type { TokenRequestSource } from './tokens/token-issuer.ts';

/** A request that a client makes directly, without a browser, once the client is authenticated. */
export interface ClientCall extends TokenRequestSource {
  client: Client;
  form: Form;
}

declare module 'express-serve-static-core' {
  interface Request {
    /** Set by `authenticateClient`. */
    clientCall: ClientCall;
  }
}

/** The id and secret that were sent. Each may have two readings: see `possibleDecodings`. */
interface Credentials {
  ids: string[];
  secrets: string[];
}

/**
 * Middleware that sets `req.clientCall`, or refuses. A public client only gives its id, and each
 * grant decides whether that is enough.
 */
export function authenticateClient(services: OAuthServices): RequestHandler {
  const proven = new SharedReads<Client>(services.store);

  // Only a success is shared, and only for the very same secret, so each guess still meets back-off.
  const bySecret = (credentials: Credentials, address: string): Promise<Client> =>
    proven.of(JSON.stringify([address, credentials]), () =>
      clientBySecret(services.directory.clients, credentials, address),
    );

  return async (req, _res, next) => {
    const form: Form = req.body;
    const credentials = credentialsOf(req);
    const address = addressOf(req);

    if (form.client_assertion && credentials.secrets.length > 0) {
      throw new OAuthError('invalid_request', 'send a secret or an assertion, not both');
    }

    const client = await (form.client_assertion
      ? (await mustLoad(import('./client-assertion.ts'))).assertedClient(services, form, req.path)
      : bySecret(credentials, address));

    req.clientCall = { client, form, address };
    next();
  };
}

/**
 * Whose share of anonymous storage a call uses: that of the client's owner. Anyone can name a
 * public client, so a call by a public client counts against the caller's address.
 */
export function senderOf({ client, address }: ClientCall): string {
  return isPublic(client) ? address : client.owner.uid;
}

/**
 * The client whose id and secret are in the request's HTTP Basic header. Throws if they are wrong
 * or missing. This is for routes outside OAuth, whose body holds no credentials.
 *
 * @example
 * const client = await authenticateClientByBasic(directory.clients, req);
 */
export async function authenticateClientByBasic(clients: Clients, req: Request): Promise<Client> {
  const credentials = basicIn(req);
  if (!credentials?.secrets.length)
    throw new Unauthenticated("send a client's id and secret, by HTTP Basic");

  return clientBySecret(clients, credentials, addressOf(req));
}

async function clientBySecret(
  clients: Clients,
  { ids, secrets }: Credentials,
  address: string,
): Promise<Client> {
  let failure: unknown;

  // Each reading of the id may name a client. An error from one client is held back, so that it
  // cannot shut the other out.
  for (const id of ids) {
    const client = await clients.find(id);
    if (!client) continue;

    try {
      const isProven =
        secrets.length > 0 ? await clients.hasSecret(client, secrets, address) : isPublic(client);
      if (isProven) return client;
    } catch (error) {
      failure = error;
    }
  }
  throw failure ?? new OAuthError('invalid_client', 'the client id or secret is wrong or missing');
}

function credentialsOf(req: Request): Credentials {
  const { client_id: id, client_secret: secret }: Form = req.body;

  // agile-sdk can leave a bearer token in the Authorization header, so only Basic is read there.
  const basic = basicIn(req);
  if (!basic) return { ids: id ? [id] : [], secrets: secret ? [secret] : [] };
  if ((id && !basic.ids.includes(id)) || (secret && !basic.secrets.includes(secret))) {
    throw new OAuthError(
      'invalid_request',
      'the Authorization header and the body give different credentials',
    );
  }
  return basic;
}

function basicIn(req: Request): Credentials | undefined {
  const [, encoded] = /^basic +(.*)$/i.exec(req.headers.authorization ?? '') ?? [];
  if (encoded === undefined) return undefined;

  const pair = Buffer.from(encoded, 'base64').toString();
  const colon = pair.indexOf(':');
  if (colon < 0) return { ids: [], secrets: [] };

  return {
    ids: possibleDecodings(pair.slice(0, colon)),
    secrets: possibleDecodings(pair.slice(colon + 1)),
  };
}

// RFC 6749 §2.3.1 form-encodes the id and the secret, but curl and many libraries send them raw. So
// both the decoded and the raw text are tried.
function possibleDecodings(sent: string): string[] {
  if (!/[%+]/.test(sent)) return sent ? [sent] : [];

  try {
    return [decodeURIComponent(sent.replaceAll('+', ' ')), sent];
  } catch {
    return [sent];
  }
}
