// Fetches client ID metadata documents: an app whose id is an https URL describes itself there.

import { LRUCache } from 'lru-cache';
import type { Logger } from 'pino';
import { errorMessage, Invalid, TooSoon } from '../../base/errors.ts';
import { parseJson } from '../../base/json.ts';
import { limits } from '../../base/limits.ts';
import type { Outbound, OutboundResponse } from '../../outbound/outbound.ts';
import type { Lookups } from '../records/lookup.ts';
import { entityRecords, FIRST_DOMAIN, isActive } from '../records/records.ts';
import { namesDocument, waitingClientRecords } from '../records/self-registered.ts';
import { parseClientDocument } from './client-metadata.ts';
import { requireHarmlessId } from './self-registered-apps.ts';
import type { SelfRegistration } from './self-registration.ts';

const MOST_BYTES = 10 * 1024;
const MOST_FETCHES_AT_ONCE = 20;

/** How long a document is relied on: what its `max-age` says, within these bounds. */
const FRESH_SECONDS = { least: 60, usual: 300, most: 3600 };

export class ClientDocuments {
  /** When each document must be fetched again, on the store's clock. */
  readonly #freshUntil = new LRUCache<string, number>({ max: 1000 });
  readonly #fetching = new Map<string, Promise<void>>();

  constructor(
    private readonly lookups: Lookups,
    private readonly registration: SelfRegistration,
    private readonly outbound: Outbound,
    private readonly log: Logger,
  ) {}

  /**
   * Makes sure that the app with this id is stored as its document describes it, or else throws.
   * Does nothing for any other id, which includes the URL of an app that a person has added.
   */
  async load(id: string, address: string): Promise<void> {
    const { store, settings } = this.lookups;
    if (!namesDocument(id, settings.of(FIRST_DOMAIN))) return;

    const inUse = await store.find(entityRecords, 'clientId', [id]);
    if (inUse && !(inUse.selfRegistered && isActive(inUse))) return;

    checkDocumentUrl(id);
    await requireHarmlessId(this.lookups.for(FIRST_DOMAIN), id);

    const isCurrent = async (): Promise<boolean> =>
      (this.#freshUntil.get(id) ?? 0) > store.now() &&
      Boolean(inUse ?? (await store.get(waitingClientRecords, [id])));
    if (await isCurrent()) return;

    // An app in use has its own allowance, so that a flood of made-up ids cannot hold it up.
    await this.registration.countRequest(inUse ? `document ${inUse.uid}` : 'documents', address);

    // Another request's fetch may have finished while this request was being counted.
    if (await isCurrent()) return;
    if (!inUse && this.#fetching.size >= MOST_FETCHES_AT_ONCE) {
      throw new TooSoon(
        `${MOST_FETCHES_AT_ONCE} documents are already being fetched`,
        limits.outboundSeconds,
      );
    }

    const fetching =
      this.#fetching.get(id) ?? this.#refresh(id, address).finally(() => this.#fetching.delete(id));
    this.#fetching.set(id, fetching);
    await fetching;
  }

  async #refresh(id: string, address: string): Promise<void> {
    const { status, headers, text } = await this.#fetch(id);
    if (status !== 200)
      throw new Invalid(`its address answered with the status ${status}, not 200`);

    const metadata = parseClientDocument(parseJson(text, 'it'), id);
    await this.registration.storeDocument(id, metadata, address);

    const seconds = freshSeconds(headers['cache-control']);
    this.#freshUntil.set(id, this.lookups.store.now() + seconds * 1000);
  }

  // The cause goes only to the log, since it would tell anyone which hosts the gateway can reach.
  async #fetch(id: string): Promise<OutboundResponse> {
    try {
      return await this.outbound.getWithoutRedirects(id, 'application/json', MOST_BYTES);
    } catch (error) {
      const cause = errorMessage(error);
      this.log.warn({ host: new URL(id).host, cause }, "an app's document could not be fetched");

      throw new Invalid(
        `it could not be fetched; it must be at most ${MOST_BYTES / 1024} KiB, at a public address with a valid certificate`,
      );
    }
  }
}

/** Only the normal form is taken, so that the id shows exactly which host and path are fetched. */
function checkDocumentUrl(id: string): void {
  if (id.length > limits.idLength)
    throw new Invalid(`its address must have at most ${limits.idLength} characters`);

  const url = URL.canParse(id) ? new URL(id) : undefined;
  if (!url || url.pathname === '/' || id !== url.origin + url.pathname + url.search) {
    throw new Invalid(
      'its address must be a plain https URL with a path, and with no user name, fragment or dot segment',
    );
  }
}

function freshSeconds(cacheControl = ''): number {
  const { least, usual, most } = FRESH_SECONDS;
  if (/\bno-(store|cache)\b/i.test(cacheControl)) return least;

  const [, maxAge = usual] = /\bmax-age=(\d+)/i.exec(cacheControl) ?? [];
  return Math.min(most, Math.max(least, Number(maxAge)));
}
