// An OAuth2 client for a Lockgate server.

import { type EntityApi, entityApi } from './entity-api.ts';
import { callServer, LockgateError } from './http.ts';
import type { Pairing, TokenInfo, Tokens } from './oauth-answers.ts';
import { pause, randomBytes, sha256, toBase64url, toUtf8 } from './platform.ts';

/** Which server to use, and which app is calling it. */
export interface ClientOptions {
  /** The server's URL, such as `https://gateway.local:3000`. */
  issuer: string;
  /** The app's client id. */
  clientId: string;
  /** The app's secret. A public client, such as a phone app, has none. */
  clientSecret?: string;
  /** The address of the API that this app's tokens are to be for (RFC 8707). By default that is Lockgate. */
  resource?: string;
}

/**
 * A sign-in that has begun. Keep this whole object in the browser's session until `finishSignIn`.
 */
export interface PendingSignIn {
  /** The address to send the browser to. */
  url: string;
  /** The address that the browser will come back to. */
  redirectUri: string;
  /** A random value that ties the server's answer to this sign-in. */
  state: string;
  /** The PKCE code verifier, which must stay secret. */
  verifier: string;
}

type Form = Record<string, string | undefined>;

const SLOW_DOWN_SECONDS = 5;

/**
 * An app's connection to a Lockgate server. It gets, checks and revokes tokens, and gives access to
 * entities. If the server refuses a request, the method rejects with a `LockgateError`.
 *
 * @example
 * const client = new LockgateClient({ issuer, clientId, clientSecret });
 * const { access_token } = await client.clientCredentials('entities:read');
 * const lamp = await client.entities(access_token).get('device', 'lamp-1');
 */
export class LockgateClient {
  readonly #options: ClientOptions;
  #ownToken: Promise<Tokens> | undefined;

  /** Makes no request. Throws a `TypeError` if `issuer` or `clientId` is missing. */
  constructor(options: ClientOptions) {
    for (const name of ['issuer', 'clientId'] as const) {
      if (!options[name]) throw new TypeError(`the option "${name}" is missing`);
    }
    this.#options = { ...options, issuer: options.issuer.replace(/\/+$/, '') };
  }

  /**
   * Gets a token that acts as the app's owner, with nobody signing in. With no `scope`, the token
   * gets the scopes that are stored for the app.
   */
  clientCredentials(scope?: string): Promise<Tokens> {
    return this.#post('token', {
      grant_type: 'client_credentials',
      scope,
      resource: this.#options.resource,
    });
  }

  /**
   * Begins to sign a user in, using the authorization code grant with PKCE.
   *
   * @example
   * app.get('/login', (req, res) => {
   *   req.session.pending = client.beginSignIn('https://app.example/callback');
   *   res.redirect(req.session.pending.url);
   * });
   * app.get('/callback', async (req, res) => {
   *   const tokens = await client.finishSignIn(req.session.pending, req.url);
   *   res.json(await client.userInfo(tokens.access_token));
   * });
   */
  beginSignIn(redirectUri: string, scope = 'openid profile'): PendingSignIn {
    const { issuer, clientId, resource } = this.#options;
    const state = toBase64url(randomBytes(16));
    const verifier = toBase64url(randomBytes(32));

    const query = new URLSearchParams({
      response_type: 'code',
      client_id: clientId,
      redirect_uri: redirectUri,
      scope,
      state,
      code_challenge: toBase64url(sha256(toUtf8(verifier))),
      code_challenge_method: 'S256',
      ...(resource && { resource }),
    });
    return { url: `${issuer}/oauth2/dialog/authorize?${query}`, redirectUri, state, verifier };
  }

  /**
   * Completes a sign-in, and returns the user's tokens. `callback` is the address that the browser
   * came back to, either whole or from its path on. Rejects if the user declined, or if the
   * callback does not belong to `pending`.
   */
  async finishSignIn(pending: PendingSignIn, callback: string | URL): Promise<Tokens> {
    const { redirectUri: redirect_uri, verifier: code_verifier } = pending;
    const answer = new URL(callback, redirect_uri).searchParams;
    const { code, state, iss, error, error_description } = Object.fromEntries(answer);

    if (!state || state !== pending.state || iss !== this.#options.issuer) {
      throw new LockgateError('this answer is not to a sign-in that began here', 400);
    }
    if (error) throw new LockgateError(error_description ?? error, 400, error);

    return this.#post('token', {
      grant_type: 'authorization_code',
      code,
      redirect_uri,
      code_verifier,
    });
  }

  /**
   * Begins to sign a user in on a device that has no browser.
   *
   * @example
   * const pairing = await client.beginPairing();
   * console.log(`Open ${pairing.verification_uri} and type ${pairing.user_code}`);
   * const tokens = await client.finishPairing(pairing);
   */
  beginPairing(scope?: string): Promise<Pairing> {
    return this.#post('device_authorization', { scope, resource: this.#options.resource });
  }

  /**
   * Waits until the user approves the pairing, and returns the tokens. Rejects if the user
   * declines, the code expires or `signal` aborts.
   */
  async finishPairing({ device_code, interval }: Pairing, signal?: AbortSignal): Promise<Tokens> {
    const form = { grant_type: 'urn:ietf:params:oauth:grant-type:device_code', device_code };

    for (let seconds = interval; ; await pause(seconds * 1000, signal)) {
      try {
        return await this.#post<Tokens>('token', form);
      } catch (error) {
        const code = error instanceof LockgateError ? error.code : undefined;

        if (code === 'slow_down') seconds += SLOW_DOWN_SECONDS;
        else if (code !== 'authorization_pending') throw error;
      }
    }
  }

  /**
   * Exchanges a refresh token for new tokens. Keep the new refresh token, because the one that was
   * sent stops working.
   */
  refresh(refreshToken: string, scope?: string): Promise<Tokens> {
    return this.#post('token', { grant_type: 'refresh_token', refresh_token: refreshToken, scope });
  }

  /**
   * For an API: trades a token that an app has sent to it for one with which it can act at Lockgate
   * for the same user (RFC 8693). The new token has the scopes that the first one's scopes use, keeps
   * its limit, and ends with it.
   *
   * @example
   * const { access_token } = await api.exchangeToken(presented);
   * const hall = await api.entities(access_token).get('device', 'hall');
   */
  exchangeToken(accessToken: string, scope?: string): Promise<Tokens> {
    return this.#post('token', {
      grant_type: 'urn:ietf:params:oauth:grant-type:token-exchange',
      subject_token: accessToken,
      subject_token_type: 'urn:ietf:params:oauth:token-type:access_token',
      scope,
    });
  }

  /** Asks the server about a token. Gives undefined if the token is not active. */
  async introspect(token: string): Promise<TokenInfo | undefined> {
    const info = await this.#post<TokenInfo & { active: boolean }>('introspect', { token });
    return info.active === true ? info : undefined;
  }

  /** Ends an access token or a refresh token that was issued to this app. */
  revoke(token: string): Promise<void> {
    return this.#post('revoke', { token });
  }

  /** Reads the OpenID Connect claims of the token's user. The token needs the scope `openid`. */
  userInfo(accessToken: string): Promise<{ sub: string; [claim: string]: unknown }> {
    const headers = { authorization: `Bearer ${accessToken}` };
    return callServer(`${this.#options.issuer}/oauth2/userinfo`, { headers });
  }

  /**
   * The entity API, acting with the given access token. Called with no argument, it acts with the
   * app's own token, which it fetches and renews by client credentials. An argument that is
   * undefined or empty throws a `TypeError`.
   */
  entities(accessToken?: string): EntityApi {
    // A token that is undefined by mistake must not be replaced by the app's own, stronger token.
    // biome-ignore lint/complexity/noArguments: only `arguments` tells the two calls apart
    const actsAsItself = arguments.length === 0;
    if (!actsAsItself && !accessToken) throw new TypeError('the access token is missing');

    return entityApi(this.#options.issuer, (send) =>
      accessToken ? send(accessToken) : this.#withOwnToken(send),
    );
  }

  /** Sends a request with the app's own token. After a 401, it tries once more with a new token. */
  async #withOwnToken<T>(send: (token: string) => Promise<T>, mayRenew = true): Promise<T> {
    this.#ownToken ??= this.#post<Tokens>('token', { grant_type: 'client_credentials' });
    const pendingTokens = this.#ownToken;
    let token: string | undefined;

    try {
      token = (await pendingTokens).access_token;
      return await send(token);
    } catch (error) {
      const hasExpired =
        token !== undefined && error instanceof LockgateError && error.status === 401;
      if ((hasExpired || !token) && this.#ownToken === pendingTokens) this.#ownToken = undefined;

      if (hasExpired && mayRenew) return this.#withOwnToken(send, false);
      throw error;
    }
  }

  #post<T>(endpoint: string, form: Form): Promise<T> {
    const { issuer, clientId, clientSecret } = this.#options;
    const body = new URLSearchParams();

    for (const [name, value] of Object.entries({
      ...form,
      client_id: clientId,
      client_secret: clientSecret,
    })) {
      if (value !== undefined) body.set(name, value);
    }
    return callServer(`${issuer}/oauth2/${endpoint}`, { method: 'POST', body });
  }
}
