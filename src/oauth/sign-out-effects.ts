// What the end of a sign-in does to its tokens and its apps.

import { deletePairedSession } from '../login/session-records.ts';
import { type SignOutEffects, signInRecords } from '../login/sign-ins.ts';
import type { Store, Transaction } from '../store/store.ts';
import { BackChannel } from './openid/back-channel.ts';
import { appsWithoutTokens, revokeAllFromSignIn, revokeSignIn } from './tokens/revoke.ts';

export function signOutEffects(store: Store): SignOutEffects {
  const backChannel = new BackChannel(store);

  return {
    async onEnded(tx, signIn) {
      await revokeSignIn(tx, signIn);
      await backChannel.announce(tx, signIn);
      if (signIn.device) await deletePairedSession(tx, signIn.id);
    },
    async onSpared(tx, signIn, account) {
      await backChannel.signOutOf(tx, signIn, await appsWithoutTokens(tx, signIn, account));
    },
  };
}

/**
 * Ends a sign-in that may have been in the wrong hands, as part of another change. Unlike a sign-out,
 * this also revokes the offline access that was allowed through it.
 */
export async function endSignIn(
  store: Store,
  tx: Transaction,
  userUid: string,
  id: string,
): Promise<void> {
  await revokeAllFromSignIn(tx, userUid, id);
  await deletePairedSession(tx, id);

  const signIn = await tx.get(signInRecords, [id]);
  if (!signIn) return;

  await new BackChannel(store).announce(tx, signIn);
  await tx.delete(signInRecords, [id]);
}
