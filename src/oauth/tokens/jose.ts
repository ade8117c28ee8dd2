// The parts of jose that the signing keys use. They are loaded with the first signature.

export { calculateJwkThumbprint } from 'jose/jwk/thumbprint';
export { compactVerify } from 'jose/jws/compact/verify';
export { SignJWT } from 'jose/jwt/sign';
