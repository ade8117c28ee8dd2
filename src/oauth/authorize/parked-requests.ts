import type { Client } from '../../directory/clients.ts';
import { digest, secretSource } from '../../directory/secrets/random.ts';
import { Invalid } from '../../errors.ts';
import type { Form } from '../../http/body.ts';
import { jsonBytes } from '../../json.ts';
import { limits } from '../../limits.ts';
import type { Collection, Store } from '../../store/store.ts';

/** An authorization request as it was made. */
export interface Asked {
  parameters: Form;
  /** On the store's clock. A sign-in after this time was made for the request. */
  at: number;
  isPushed: boolean;
}

interface ParkedRequest {
  hash: string;
  domain: string;
  asked: Asked;
  expiresAt: number;
}

export const REQUEST_URN = 'urn:ietf:params:oauth:request_uri:';

export const parkedRecords: Collection<ParkedRequest> = {
  name: 'parkedRequests',
  key: ({ hash }) => [hash],
  expiresAt: ({ expiresAt }) => expiresAt,
};

export function checkRequestSize(parameters: Form): void {
  if (jsonBytes(parameters) > limits.authorizationRequestBytes) {
    throw new Invalid(
      `an authorization request has at most ${limits.authorizationRequestBytes} bytes`,
    );
  }
}

/** Requests that wait for a browser: pushed ones, and those whose user is away signing in. */
export class ParkedRequests {
  readonly #newSecret = secretSource();

  constructor(private readonly store: Store) {}

  /** Resolves to the `request_uri` that stands for the request. */
  async park({ domain }: Client, asked: Asked, seconds: number): Promise<string> {
    checkRequestSize(asked.parameters);

    const uri = REQUEST_URN + this.#newSecret();
    const record = {
      hash: digest(uri),
      domain,
      asked,
      expiresAt: this.store.now() + seconds * 1000,
    };

    await this.store.transact((tx) => tx.put(parkedRecords, record));
    return uri;
  }

  /** RFC 9126 §4: once, and for the client that made it. */
  take(uri: string, clientId: unknown): Promise<Asked | undefined> {
    return this.store.transact(async (tx) => {
      const record = await tx.get(parkedRecords, [digest(uri)]);
      if (!record || record.asked.parameters.client_id !== clientId) return undefined;

      await tx.delete(parkedRecords, [record.hash]);
      return record.asked;
    });
  }
}
