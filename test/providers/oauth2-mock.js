// Stands in for GitHub, Google or Dropbox. Each one's answers follow its own documentation.

import { hash, randomUUID } from 'node:crypto';
import { startLocalServer } from '../support/local-server.js';

const CLIENT = { clientID: 'the-id', clientSecret: 'the-secret' };

const SERVICES = {
  github: {
    paths: ['/login/oauth/authorize', '/login/oauth/access_token', 'GET /user'],
    profile: ({ name, id }) => ({
      login: name,
      id: Number(id),
      node_id: 'MDQ6',
      name: null,
      email: null,
    }),
    isOffline: () => true,
    badGrant: [200, { error: 'bad_refresh_token' }],
    rotates: true,
  },
  google: {
    paths: ['/o/oauth2/v2/auth', '/token', 'GET /v1/userinfo'],
    profile: ({ name, id, verified = true }) => ({
      sub: id,
      email: name.includes('@') ? name : `${name}@gmail.com`,
      email_verified: verified,
    }),
    isOffline: (asked) => asked.access_type === 'offline' && asked.prompt === 'consent',
    badGrant: [
      400,
      { error: 'invalid_grant', error_description: 'Token has been expired or revoked.' },
    ],
  },
  dropbox: {
    paths: ['/oauth2/authorize', '/oauth2/token', 'POST /2/users/get_current_account'],
    profile: ({ name, id, verified = true }) => ({
      account_id: `dbid:${id}`,
      name: { display_name: 'Someone' },
      email: name,
      email_verified: verified,
      disabled: false,
    }),
    isOffline: (asked) => asked.token_access_type === 'offline',
    badGrant: [
      400,
      { error: 'invalid_grant', error_description: 'refresh token is invalid or revoked' },
    ],
  },
};

export async function startOAuth2Mock(service) {
  const { paths, profile, isOffline, badGrant, rotates } = SERVICES[service];
  const [authorizePath, tokenPath, profileRoute] = paths;
  const [codes, accessTokens, refreshTokens] = [new Map(), new Map(), new Map()];

  function issue(person, withRefresh) {
    const tokens = {
      access_token: `upstream-${randomUUID()}`,
      token_type: 'bearer',
      expires_in: 3600,
    };
    if (withRefresh) tokens.refresh_token = `upstream-${randomUUID()}`;

    accessTokens.set(tokens.access_token, person);
    refreshTokens.set(tokens.refresh_token, person);
    return [200, tokens];
  }

  function token({
    client_id,
    client_secret,
    grant_type,
    code,
    code_verifier = '',
    redirect_uri,
    refresh_token,
  }) {
    if (client_id !== CLIENT.clientID || client_secret !== CLIENT.clientSecret)
      return [401, { error: 'invalid_client' }];

    if (grant_type === 'refresh_token') {
      const person = refreshTokens.get(refresh_token);
      if (rotates) refreshTokens.delete(refresh_token);
      return person ? issue(person, rotates) : badGrant;
    }

    const { person, asked } = codes.get(code) ?? {};
    const isSound =
      asked?.redirect_uri === redirect_uri &&
      asked.code_challenge === hash('sha256', code_verifier, 'base64url');
    codes.delete(code);
    return isSound ? issue(person, isOffline(asked)) : badGrant;
  }

  function answer({ method, url, headers, form }) {
    const person = accessTokens.get(headers.authorization?.replace('Bearer ', ''));

    if (`${method} ${url}` === `POST ${tokenPath}`) return token(form);
    if (!person) return [401, { message: 'Bad credentials' }];
    if (`${method} ${url}` === profileRoute) return [200, profile(person)];
    return url === '/user/emails' ? [200, person.emails] : [404, {}];
  }

  const server = await startLocalServer((req, res) => {
    const [status, body] = answer(req);
    const isForm =
      service === 'github' && req.method === 'POST' && req.headers.accept !== 'application/json';

    res.writeHead(status, {
      'content-type': isForm ? 'application/x-www-form-urlencoded' : 'application/json',
    });
    res.end(isForm ? new URLSearchParams(body).toString() : JSON.stringify(body));
  });

  return {
    server,
    accessTokens,
    refreshTokens,
    close: server.close,
    settings: {
      ...CLIENT,
      authorizationURL: server.url + authorizePath,
      tokenURL: server.url + tokenPath,
      userProfileURL: server.url + profileRoute.split(' ')[1],
    },

    /** What its sign-in page does. With no person, she says no. */
    wayBack({ searchParams }, person) {
      const asked = Object.fromEntries(searchParams);
      const code = randomUUID();
      codes.set(code, { person, asked });

      const outcome = person ? { code } : { error: 'access_denied' };
      return `${asked.redirect_uri}?${new URLSearchParams({ ...outcome, state: asked.state })}`;
    },
  };
}
