// What the server's OAuth2 endpoints answer.

/** The response of the token endpoint (RFC 6749 §5.1). */
export interface Tokens {
  /** The token to send with API requests. */
  access_token: string;
  /** The scheme for the Authorization header, such as `Bearer`. */
  token_type: string;
  /** The access token's lifetime in seconds. */
  expires_in: number;
  /** The granted scopes, separated by spaces. */
  scope: string;
  /** The token to pass to `refresh`, if the server issued one. */
  refresh_token?: string;
  /** The OpenID Connect ID token, if a user signed in with the scope `openid`. */
  id_token?: string;
}

/** What the server says about an active token (RFC 7662). */
export interface TokenInfo {
  /** The permanent id of the user for whom the token acts. */
  sub: string;
  /** That user's name. */
  username: string;
  /** The app to which the token was issued. */
  client_id: string;
  /** The token's scopes, separated by spaces. */
  scope: string;
  /** Whom an access token is for: the address of an API, or else the id of its app. */
  aud?: string;
  /** What the token is limited to (RFC 9396). It is absent if the user's rights are the only limit. */
  authorization_details?: AuthorizationDetail[];
  /** When the token expires, in seconds since 1970. */
  exp: number;
  /** How an access token must be presented. It is absent for a refresh token. */
  token_type?: 'Bearer' | 'DPoP';
  /** For a DPoP token, `jkt` is the thumbprint of the key that the token is bound to. */
  cnf?: { jkt: string };
}

/** One entity that a limited token covers, and what the token may do with it. */
export interface AuthorizationDetail {
  /** Always `lockgate_entity`. */
  type: string;
  /** The entity's type, such as `/device`. */
  entityType: string;
  /** The entity's id. */
  entityId: string;
  /** The attributes that the token may read. */
  read?: string[];
  /** The attributes that the token may write. */
  write?: string[];
  /** The actions that the token may run. */
  actions?: string[];
}

/** A pairing that waits for a user's approval (RFC 8628 §3.2). */
export interface Pairing {
  /** The secret with which the device asks for its tokens. Do not show it. */
  device_code: string;
  /** The short code to show to the user. */
  user_code: string;
  /** The page on which the user types the code. */
  verification_uri: string;
  /** The same page, with the code filled in. */
  verification_uri_complete: string;
  /** The address of an image that shows the complete link as a QR code. */
  verification_qr_uri: string;
  /** The number of seconds until the codes expire. */
  expires_in: number;
  /** The number of seconds to wait between requests for the tokens. */
  interval: number;
}
