// The errors, JSON functions, limits and file functions that features may use.

export { atMost } from './at-most.ts';
export {
  blameField,
  Conflict,
  checkingField,
  errorMessage,
  Forbidden,
  InsufficientScope,
  Invalid,
  NotFound,
  Refusal,
  SetupError,
  TooSoon,
  Unauthenticated,
} from './errors.ts';
export { readBytes, readTextFile } from './files/read-text.ts';
export { quoteForShell } from './files/shell.ts';
export { writeAtomically } from './files/write-atomically.ts';
export {
  assertStorable,
  asText,
  isObject,
  isScalar,
  type Json,
  type JsonObject,
  jsonBytes,
  jsonOrText,
  ownMember,
  parseJson,
  quote,
  rejectUnknownKeys,
  type Scalar,
} from './json.ts';
export { limits } from './limits.ts';
export { mustLoad } from './must-load.ts';
export { onFirstUse } from './on-first-use.ts';
export { packageRoot } from './package-root.ts';
export { shortened } from './shortened.ts';
export { printable } from './terminal.ts';
