// What a feature may use to serve pages outside the console, and to sign a paired device in.

export { browserOf, renewSessionId, saveSession, switchSignIn } from './browser-session.ts';
export { loginToken, requireFormToken, requireLoginForm } from './csrf.ts';
export { callerOf, requireOwnForm } from './guards.ts';
export type { PageSteps } from './page-steps.ts';
export { type Browser, type SignedIn, SignIns, standingSignIn } from './sign-ins.ts';
