import type { Request } from 'express';
import type { StrategyCreatedStatic } from 'passport';
import type { Logger } from 'pino';
import type { Proof } from '../directory/identities.ts';
import { FIRST_DOMAIN } from '../directory/records.ts';
import { errorMessage, Refusal } from '../errors.ts';
import { PageRefusal } from '../http/pages.ts';
import { isObject } from '../json.ts';
import { limits } from '../limits.ts';
import { StoreUnavailable } from '../store/store.ts';
import { originOf } from './domain-choice.ts';
import type { LoadedProvider } from './load-providers.ts';
import { withNext } from './next.ts';
import type { Passport } from './passport.ts';
import type { PassportStrategy, ProviderContext, Trip, UpstreamTokens } from './provider.ts';

/** With neither member, the strategy has refused. */
export interface Outcome {
  proof?: Proof;
  redirect?: string;
}

export class ProviderDown extends PageRefusal {
  constructor({ label }: LoadedProvider, next?: string) {
    const link = { route: withNext('/login', next), label: 'Back to sign-in' };
    super(
      502,
      `Signing in with ${label} is not working`,
      'Try again later, or sign in another way.',
      link,
    );
  }
}

/** Runs the providers' passport strategies. */
export class Strategies {
  readonly #registered = new Map<string, PassportStrategy>();
  readonly #contexts = new Map<string, (domain: string) => ProviderContext>();

  constructor(
    private readonly passport: Passport,
    private readonly log: Logger,
  ) {}

  async register(
    provider: LoadedProvider,
    contextIn: (domain: string) => ProviderContext,
  ): Promise<void> {
    this.#contexts.set(provider.name, contextIn);

    await this.#nameIn(provider, FIRST_DOMAIN).catch((error: unknown) => {
      throw provider.setting.error(errorMessage(error));
    });
  }

  /** Each domain has a strategy of its own, so that none checks a password against another's user. */
  async #nameIn(provider: LoadedProvider, domain: string): Promise<string> {
    const name = domain === FIRST_DOMAIN ? provider.name : `${provider.name} ${domain}`;
    const context = this.#registered.has(name)
      ? undefined
      : this.#contexts.get(provider.name)?.(domain);
    if (!context) return name;

    const strategy = await provider.strategy(context);
    if (typeof strategy?.authenticate !== 'function')
      throw new Error('"strategy" must return a passport strategy');

    this.passport.use(name, withRejectionsCaught(strategy));
    this.#registered.set(name, strategy);
    return name;
  }

  /** `next` is where the user was going, for the page that tells of a failure. */
  async run(provider: LoadedProvider, req: Request, trip?: Trip, next?: string): Promise<Outcome> {
    try {
      return await withinTime(this.#authenticate(provider, req, trip));
    } catch (error) {
      if (error instanceof Refusal || error instanceof StoreUnavailable) throw error;

      this.#logFailure(provider.name, error);
      throw new ProviderDown(provider, next);
    }
  }

  /** Undefined if the provider cannot refresh, or its upstream has refused for good. */
  async refreshTokens(provider: string, refreshToken: string): Promise<UpstreamTokens | undefined> {
    try {
      return await withinTime(
        Promise.resolve(this.#registered.get(provider)?.refreshTokens?.(refreshToken)),
      );
    } catch (error) {
      this.#logFailure(provider, error);
      throw new Refusal(502, `${provider} did not renew the token; try again later`);
    }
  }

  async #authenticate(provider: LoadedProvider, req: Request, trip?: Trip): Promise<Outcome> {
    const name = await this.#nameIn(provider, originOf(req).domain);
    const { identity, redirect } = await new Promise<{ identity?: unknown; redirect?: string }>(
      (resolve, reject) => {
        const settle = (error?: unknown, identity?: unknown): void =>
          error ? reject(error) : resolve({ identity });

        // A strategy that answers late must not write to a response that has been sent.
        const response = {
          setHeader: (header: string, redirect: string) =>
            header === 'Location' && resolve({ redirect }),
          end: () => {},
        };
        this.passport.authenticate(name, { ...trip }, settle)(req, response, settle);
      },
    );

    return identity ? { proof: proofOf(provider.name, identity) } : { redirect };
  }

  // Only the message: a strategy's error can carry the upstream's whole answer.
  #logFailure(provider: string, error: unknown): void {
    const cause = error instanceof SyntaxError ? 'its answer is not JSON' : errorMessage(error);
    this.log.error({ provider, cause }, 'provider failed');
  }
}

// passport does not wait for an async `authenticate`, whose rejection would end the process.
function withRejectionsCaught(strategy: PassportStrategy): PassportStrategy {
  function authenticate(this: StrategyCreatedStatic, req: Request, options: object): void {
    (async () => strategy.authenticate.call(this, req, options))().catch((error) =>
      this.error(error ?? new Error('it failed')),
    );
  }
  return Object.assign(Object.create(strategy), { authenticate });
}

function withinTime<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const late = new Error(`there was no answer in ${limits.providerSeconds} s`);
    const timer = setTimeout(reject, limits.providerSeconds * 1000, late);

    work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

function proofOf(authType: string, identity: unknown): Proof {
  const {
    user_name: userName,
    externalId = null,
    email,
    tokens,
  } = isObject(identity) ? identity : {};
  if (typeof userName !== 'string' || userName === '')
    throw new Error('the strategy succeeded without a user_name');

  const { access_token, refresh_token, expires_in, scope } = isObject(tokens) ? tokens : {};
  const text = (value: unknown): string | undefined =>
    typeof value === 'string' && value ? value : undefined;

  return {
    authType,
    userName,
    externalId: externalId === null ? undefined : String(externalId),
    email: text(email),
    tokens:
      typeof access_token === 'string'
        ? {
            access_token,
            refresh_token: text(refresh_token),
            expires_in: Number(expires_in) || undefined,
            scope: text(scope),
          }
        : undefined,
  };
}
