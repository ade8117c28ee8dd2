import { randomUUID } from 'node:crypto';
import type { AuditEvent } from '../audit/audit-log.ts';
import { type Principal, type Stamp, stampOf } from '../directory/accounts.ts';
import type { GrantType } from '../directory/client-settings.ts';
import type { Client, Clients } from '../directory/clients.ts';
import type { Directory } from '../directory/directory.ts';
import { requesterFor } from '../directory/requester.ts';
import type { SignedIn } from '../login/sign-ins.ts';
import { OAuthError } from './errors.ts';

/** What a user has let a client do. Each code and token carries its grant. */
export interface Grant {
  type: GrantType;
  domain: string;
  user: Stamp;
  client: Stamp;
  scopes: readonly string[];
  /** Shared by all tokens that descend from one authorization. Client credentials have none. */
  family?: string;
  /** The browser sign-in that it came from. */
  signIn?: string;
  /** When and how the user proved who she is. */
  authTime?: number;
  methods?: string[];
}

/** A grant with the user and client that it stands for, both still active. */
export interface LiveGrant {
  grant: Grant;
  user: Principal;
  client: Client;
}

export function newGrant(
  type: GrantType,
  client: Client,
  user: Principal,
  scopes: readonly string[],
  proof?: Pick<Grant, 'signIn' | 'authTime' | 'methods'>,
): LiveGrant {
  const family = proof && randomUUID();
  const grant = {
    type,
    domain: client.domain,
    user: stampOf(user),
    client: stampOf(client),
    scopes,
    family,
    ...proof,
  };

  return { grant, user, client };
}

export function browserGrant(
  type: GrantType,
  client: Client,
  { user, signIn }: SignedIn,
  scopes: readonly string[],
): LiveGrant {
  const { id, authTime, methods } = signIn;
  return newGrant(type, client, user, scopes, { signIn: id, authTime, methods });
}

export function requireGrantType(client: Client, type: string): void {
  if (!client.settings.grants.includes(type)) {
    throw new OAuthError('unauthorized_client', `this client may not use the ${type} grant`);
  }
}

/** Whether the client's `actions.login` policy lets the user in. */
export function mayUse(clients: Clients, { client, user, grant }: LiveGrant): Promise<boolean> {
  return clients.admits(
    client,
    requesterFor(user, { client: client.id, scopes: grant.scopes, signIns: [] }),
  );
}

export async function requireLoginRight(
  clients: Clients,
  live: LiveGrant,
  code: string,
): Promise<void> {
  if (!(await mayUse(clients, live))) throw new OAuthError(code, 'this user may not use this app');
}

/** Undefined once the grant's user or client has been deleted, disabled or signed out everywhere. */
export async function liveGrant(
  { users, clients, factors }: Directory,
  grant: Grant,
  signIn = grant.family,
): Promise<LiveGrant | undefined> {
  const user = await users.holderOf(grant.user, signIn);
  if (user && grant.methods && !(await factors.suffice(user, grant.methods))) return undefined;

  const client = user && (await clients.holderOf(grant.client));
  return client && { grant, user, client };
}

/** The grant's scopes, less any that the client has lost since. */
export function scopesLeft({ grant, client }: LiveGrant): readonly string[] {
  // A stored list is frozen, and V8 filters a copy of one faster than the list itself.
  return [...grant.scopes].filter((scope) => client.settings.scopes.includes(scope));
}

/** Whether a grant with these scopes outlasts the sign-in that it came from. */
export function isOffline(scopes: readonly string[]): boolean {
  return scopes.includes('offline_access');
}

export function grantEvent(
  event: string,
  { grant, user, client }: LiveGrant,
  address: string,
): AuditEvent {
  const { domain, type: detail } = grant;
  return { domain, event, actor: user, client: client.id, entity: client, address, detail };
}
