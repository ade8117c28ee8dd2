export {
  type Attempt,
  type Capability,
  type CapabilityVerdict,
  fetchTrust,
  proveCapability,
  type Trust,
  verifyCapability,
} from './capability.ts';
export type { Entity, EntityApi } from './entity-api.ts';
export { LockgateError } from './http.ts';
export {
  type ClientOptions,
  LockgateClient,
  type Pairing,
  type PendingSignIn,
  type TokenInfo,
  type Tokens,
} from './lockgate-client.ts';
export {
  type AttributeProof,
  type Credential,
  fetchCredential,
  proveAttributes,
  requestAnonymously,
  type WantedCapability,
} from './privacy/credentials.ts';
export { EncryptionError } from './privacy/encryption-error.ts';
export {
  type Audience,
  type ContextAttribute,
  decryptAttribute,
  decryptWith,
  encryptAttribute,
  encryptFor,
  fetchAttributeKey,
} from './privacy/group-encryption.ts';
export type { AttributeKey, PrivacyParameters } from './privacy/keys.ts';
export { fetchPrivacyParameters } from './privacy/server.ts';
export { type GuardOptions, requireToken } from './require-token.ts';
