/**
 * `lockgate/client` is the library for apps and devices that use a Lockgate server.
 *
 * - `LockgateClient` gets tokens, signs people in, and reads and writes entities.
 * - `requireToken` protects an app's own routes, or an API's.
 * - `fetchTrust` and `verifyCapability` let a device check a capability token while offline.
 * - `inferFaceToFace` tells from Bluetooth and a compass whether two people are interacting.
 * - `enrolGait` and `gaitScore` tell from an accelerometer whether a phone is carried by its owner.
 * - `encryptFor` and `decryptWith` encrypt data for everyone who has certain attributes.
 * - `fetchCredential` and `requestAnonymously` get a capability without saying who is asking.
 *
 * The last two need the server's `privacy` feature.
 *
 * A bundler gives a browser everything but `requireToken`, `fetchTrust` and `verifyCapability`.
 *
 * @example
 * import { LockgateClient } from 'lockgate/client';
 *
 * const client = new LockgateClient({
 *   issuer: 'http://localhost:3000',
 *   clientId: 'my-script',
 *   clientSecret: process.env.CLIENT_SECRET,
 * });
 * const devices = await client.entities().list('device');
 *
 * @module
 */

export {
  type Attempt,
  type Capability,
  type CapabilityVerdict,
  proveCapability,
  type Trust,
} from './capability.ts';
export type { Entity, EntityApi } from './entity-api.ts';
export {
  type Encounter,
  type FaceToFace,
  type FaceToFaceConstants,
  inferFaceToFace,
} from './face-to-face/inference.ts';
export { faceToFaceAttribute } from './face-to-face/report.ts';
export {
  enrolGait,
  GAIT_THRESHOLD,
  type GaitModel,
  gaitScore,
  type MotionSample,
} from './gait/index.ts';
export * from './guards.ts';
export { LockgateError } from './http.ts';
export { type ClientOptions, LockgateClient, type PendingSignIn } from './lockgate-client.ts';
export type { AuthorizationDetail, Pairing, TokenInfo, Tokens } from './oauth-answers.ts';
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
