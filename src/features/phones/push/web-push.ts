// Makes VAPID keys, and builds the signed and encrypted request for one message. The library web-push
// does the cryptography and loads on first use. It sends nothing, since the guarded client does that.

import { mustLoad } from '../../../base/index.ts';
import type { Keyring } from '../../../directory/secrets/index.ts';
import type { Site } from '../../../http/index.ts';
import type { OutgoingPost } from '../../../outbound/index.ts';
import type { Store } from '../../../store/index.ts';
import type { PushAddress } from './address.ts';
import { type PushMessage, payloadOf } from './payload.ts';
import { type VapidKey, vapidKeyLabel, vapidKeyRecords } from './records.ts';

/** How long a push service keeps a message for a phone that is switched off. */
const KEPT_SECONDS = 24 * 3600;

export class WebPush {
  constructor(
    private readonly store: Store,
    private readonly keyring: Keyring,
    private readonly site: Site,
  ) {}

  /** The key that a browser subscribes with. A domain's key is made when it is first asked for. */
  async publicKey(domain: string): Promise<string> {
    return (await this.#keyOf(domain)).publicKey;
  }

  async request(
    domain: string,
    { endpoint, ...keys }: PushAddress,
    message: PushMessage,
  ): Promise<OutgoingPost> {
    const { generateRequestDetails } = await mustLoad(import('web-push'));
    const { publicKey, sealedPrivateKey } = await this.#keyOf(domain);
    const privateKey = this.keyring.open(sealedPrivateKey, vapidKeyLabel(domain));

    const { headers, body } = generateRequestDetails({ endpoint, keys }, payloadOf(message), {
      vapidDetails: { subject: contactOf(this.site), publicKey, privateKey },
      contentEncoding: 'aes128gcm',
      TTL: KEPT_SECONDS,
      urgency: 'high',
      // RFC 8030 §5.4: a phone that comes back online gets only the last message of each topic.
      topic: message.tag,
    });
    return { url: endpoint, headers, bytes: body };
  }

  async #keyOf(domain: string): Promise<VapidKey> {
    const stored = await this.store.get(vapidKeyRecords, [domain]);
    if (stored) return stored;

    const { publicKey, privateKey } = (await mustLoad(import('web-push'))).generateVAPIDKeys();
    const sealedPrivateKey = this.keyring.seal(privateKey, vapidKeyLabel(domain));

    return this.store.transact(async (tx) => {
      // Another request may have made the key in the meantime.
      const key = (await tx.get(vapidKeyRecords, [domain])) ?? {
        domain,
        publicKey,
        sealedPrivateKey,
      };
      await tx.put(vapidKeyRecords, key);
      return key;
    });
  }
}

/** RFC 8292 §2.1: the sender's contact is an https or a mailto address. */
function contactOf({ issuer, isSecure }: Site): string {
  const { hostname } = new URL(issuer);
  return isSecure && hostname !== 'localhost' ? issuer : `mailto:postmaster@${hostname}`;
}
