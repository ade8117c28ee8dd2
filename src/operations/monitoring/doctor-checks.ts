// The checks that `lockgate doctor` makes.

import { X509Certificate } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readdir, stat, statfs } from 'node:fs/promises';
import { join } from 'node:path';
import { errorCode, errorMessage } from '../../base/errors.ts';
import { jsonOrText, ownMember, quote } from '../../base/json.ts';
import type { BackupStatus } from '../../config/backups.ts';
import type { ServerOptions } from '../../config/config-file.ts';
import { refusePublishedSecrets } from '../../config/declarations.ts';
import { type Config, issuerOf } from '../../config/load.ts';
import { isLoopback } from '../../config/network.ts';
import type { MailStatus } from '../../directory/accounts/mailer.ts';
import { loadProviders } from '../../login/load-providers.ts';
import { EARLIEST_TIME, SMALLEST_JUMP_MS } from '../../store/clock-jumps.ts';
import { durationInWords } from '../../store/duration.ts';
import { UNKNOWN_COLLECTION } from '../../store/index-tally.ts';
import type { Catalogue } from '../../store/store.ts';
import type { Application } from '../application.ts';
import { backupsIn, newestGoodBackup } from '../backup/backup-folder.ts';
import type { CommandResult } from '../control/commands.ts';
import { checkMail } from './mail-check.ts';

/** One line of the doctor's report. */
export interface Observation {
  state: 'ok' | 'note' | 'warning' | 'fault';
  subject: string;
  text: string;
}

export interface DoctorOptions extends ServerOptions {
  /** The address to send a test mail to. */
  mailTo?: string;
}

type CheckResult = Omit<Observation, 'subject'>;

const OLDEST_BACKUP_MS = 2 * 24 * 3600 * 1000;
const RENEWAL_MS = 14 * 24 * 3600 * 1000;
const LEAST_FREE_MIB = 100;
const ISSUER_TIMEOUT_MS = 5000;

const ok = (text: string): CheckResult => ({ state: 'ok', text });
const warning = (text: string): CheckResult => ({ state: 'warning', text });
const fault = (text: string): CheckResult => ({ state: 'fault', text });

/**
 * Runs every check, and yields the results as they come. `inspect` examines the store, either
 * directly or through the running server.
 */
export async function* runDoctorChecks(
  app: Application,
  options: DoctorOptions,
  inspect: (config: Config) => Promise<CommandResult>,
): AsyncIterable<Observation> {
  let config: Config;
  try {
    config = await app.loadConfig(options);
  } catch (error) {
    return yield { subject: 'configuration', ...fault(errorMessage(error)) };
  }

  yield* runCheck('configuration', () => checkConfiguration(config));
  yield* runCheck('permissions', () => checkFiles(config));

  let issuer = issuerOf(config, config.port);
  let mail: MailStatus | undefined;

  try {
    const { inspection } = await inspect(config);
    if (inspection) yield* observationsOf(inspection);
    mail = inspection?.mail;

    const { backups, keyId = '' } = inspection ?? {};
    if (backups) yield* runCheck('backups', () => checkBackups(app.catalogue, backups, keyId));

    // Flags that give the server's address take priority. Without them, the issuer that the last
    // server saved in the store is used.
    if (!(options.issuer ?? options.port ?? options.host)) issuer = inspection?.issuer ?? issuer;
  } catch (error) {
    yield { subject: 'store and key', ...fault(errorMessage(error)) };
  }

  yield* runCheck('issuer', () => checkIssuer(issuer));
  if (config.mail || options.mailTo)
    yield* runCheck('mail', () => checkMail(config.mail, mail, options.mailTo));
}

/**
 * Runs a check, and labels its results with `subject`. An error that the check throws becomes a
 * fault.
 */
async function* runCheck(
  subject: string,
  check: () => Promise<CheckResult[]>,
): AsyncIterable<Observation> {
  const results = await check().catch((error: unknown) => [fault(errorMessage(error))]);
  for (const result of results) yield { subject, ...result };
}

async function checkConfiguration(config: Config): Promise<CheckResult[]> {
  refusePublishedSecrets(config);

  const providers = await loadProviders(config.providers, config.providerDirs);
  const results = [
    ok(`it loads, with the providers ${[...providers.keys()].join(', ')}`),
    ...config.warnings.map(warning),
  ];

  if (!isLoopback(config.host) && issuerOf(config, config.port).startsWith('http:')) {
    results.push(
      warning('passwords and tokens cross the network in the clear; set tls, or use a proxy'),
    );
  }

  const tls = config.readTls?.();
  const until = tls && new Date(new X509Certificate(tls.cert).validTo);
  if (until && until.getTime() < Date.now() + RENEWAL_MS) {
    results.push(
      (until.getTime() < Date.now() ? fault : warning)(
        `the TLS certificate ends at ${until.toISOString()}`,
      ),
    );
  }
  return results;
}

async function checkFiles({ data, storeUrl }: Config): Promise<CheckResult[]> {
  if (!existsSync(data))
    return storeUrl ? [ok('there is no data directory, and PostgreSQL needs none')] : [];

  const { uid: owner } = await stat(data);
  const results: CheckResult[] = [];

  for (const name of await readdir(data, { recursive: true })) {
    const path = join(data, name);

    // A file may be gone by this point, since a running LevelDB deletes its own files.
    const { uid = owner, mode = 0 } = (await stat(path).catch(() => undefined)) ?? {};
    if (uid !== owner)
      results.push(
        fault(`${path} belongs to user ${uid}, and its folder to ${owner}; run chown -R`),
      );
    if (mode & 0o077 && ['store', 'secret.key', 'control.sock'].includes(name)) {
      results.push(fault(`other users can open ${path}; run chmod go= on it`));
    }
  }

  const { bavail, bsize } = await statfs(data);
  const free = Math.floor((bavail * bsize) / 2 ** 20);
  if (free < LEAST_FREE_MIB) results.push(warning(`its disk has ${free} MiB free`));

  return results.length > 0
    ? results
    : [ok(`${data} is private, and its disk has ${free} MiB free`)];
}

function* observationsOf({
  keyId,
  clockAheadMs,
  records,
  faults,
  warnings,
}: NonNullable<CommandResult['inspection']>): Iterable<Observation> {
  yield { subject: 'key', ...ok(`key ${keyId} is the one that the store needs`) };
  yield { subject: 'clock', ...checkClock(clockAheadMs) };

  for (const text of warnings) yield { subject: 'store', ...warning(text) };

  // A backup refuses records that this release does not know, so it would mend nothing.
  const advice = faults.some((text) => text.startsWith(UNKNOWN_COLLECTION))
    ? 'open the store with the release that wrote it'
    : 'a backup and a restore rebuild them';
  for (const text of faults) yield { subject: 'indexes', ...fault(`${text}; ${advice}`) };
  if (faults.length === 0)
    yield { subject: 'indexes', ...ok(`they agree with all ${records} records`) };
}

function checkClock(storeAheadMs: number): CheckResult {
  const now = `it is ${new Date().toISOString()}`;

  if (Date.now() < EARLIEST_TIME)
    return fault(`${now} here, so apps will refuse ID tokens; set the clock`);
  if (storeAheadMs < SMALLEST_JUMP_MS) return ok(now);
  return warning(
    `${now} here, and the store has seen a time ${durationInWords(storeAheadMs)} later; check NTP`,
  );
}

async function checkBackups(
  catalogue: Catalogue,
  status: BackupStatus,
  keyId: string,
): Promise<CheckResult[]> {
  const { isOn, folder, ageMs, fault: cause } = status;
  const note = (text: string): CheckResult => ({ state: 'note', text });
  const failure = cause ? [warning(`the last attempt failed: ${cause}`)] : [];

  if (!isOn) return [note('automatic backups are off')];
  if (ageMs === undefined)
    return [
      note(
        `there is none in ${folder} yet under the present key; a running server makes one a day`,
      ),
      ...failure,
    ];

  const [[newest], good] = [
    await backupsIn(folder, keyId),
    await newestGoodBackup(catalogue, folder, keyId),
  ];
  if (!newest || !good) return [fault(`no backup in ${folder} is whole; run lockgate backup`)];

  const age = ageMs + Math.max(0, newest.madeAt - good.madeAt);
  return [
    (age > OLDEST_BACKUP_MS ? warning : note)(
      `the last backup is ${durationInWords(age)} old: ${good.file}`,
    ),
    ...(good.file === newest.file ? [] : [warning(`${newest.file} is damaged`)]),
    ...failure,
  ];
}

async function checkIssuer(issuer: string): Promise<CheckResult[]> {
  const signal = AbortSignal.timeout(ISSUER_TIMEOUT_MS);
  const response = await fetch(`${issuer}/.well-known/openid-configuration`, {
    signal,
    redirect: 'manual',
  }).catch((error: unknown) => {
    const cause = error instanceof Error && error.cause ? error.cause : error;
    if (/SELF_SIGNED|UNABLE_TO_VERIFY|UNABLE_TO_GET_ISSUER/.test(String(errorCode(cause))))
      throw new Error(
        `${issuer} has a certificate that this machine does not trust (${errorMessage(cause)}); if you made it yourself, name its file in NODE_EXTRA_CA_CERTS`,
      );
    throw new Error(
      `${issuer} does not answer (${errorMessage(cause) || errorCode(cause)}); is the server running?`,
    );
  });

  const named = ownMember(jsonOrText(await response.text()), 'issuer');
  if (named === issuer) return [ok(`${issuer} answers`)];

  return [
    fault(
      typeof named === 'string'
        ? `${issuer} calls itself ${quote(named)}`
        : `${issuer} answers ${response.status}, with no OpenID metadata`,
    ),
  ];
}
