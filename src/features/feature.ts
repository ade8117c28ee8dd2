// The contract between the core and a feature. A feature is one folder here, whose index.ts exports
// a `Feature`, and one line in wiring/features.ts. It reaches the core through each folder's
// index.ts, and another feature through that feature's index.ts.

import type { Command, Option } from 'commander';
import type { RequestHandler, Router } from 'express';
import type { Logger } from 'pino';
import type { ApiSection } from '../api/openapi/operations.ts';
import type { AuditLog } from '../audit/audit-log.ts';
import type { Background } from '../base/background.ts';
import type { Json, JsonObject } from '../base/json.ts';
import type { InstallationLocation } from '../config/location.ts';
import type { MqttPorts, MqttSettings } from '../config/mqtt.ts';
import type { GuestCharts, SendCommand } from '../console/guest/routes.ts';
import type { ConsolePart } from '../console/part.ts';
import type { Requester } from '../directory/access/requester.ts';
import type { ChangeHooks } from '../directory/access/work.ts';
import type { Directory } from '../directory/directory.ts';
import type { Changes } from '../directory/entities/changes.ts';
import type { FeatureLint } from '../directory/policies/policy-check.ts';
import type { Definitions } from '../directory/records/definitions.ts';
import type { Lookups } from '../directory/records/lookup.ts';
import type { LookupHooks } from '../directory/records/lookup-hooks.ts';
import type { Hasher } from '../directory/secrets/hasher.ts';
import type { Keyring } from '../directory/secrets/keyring.ts';
import type { Site } from '../http/site.ts';
import type { PageSteps } from '../login/page-steps.ts';
import type { BearerLookup } from '../oauth/bearer.ts';
import type { DeviceJoining } from '../oauth/device/joining.ts';
import type { OAuthServices } from '../oauth/services.ts';
import type { SigningKeys } from '../oauth/tokens/signing-keys.ts';
import type { Outbound } from '../outbound/outbound.ts';
import type { OutboxSender } from '../outbound/outbox-sender.ts';
import type { Lock } from '../policy/lock.ts';
import type { Collection, Store } from '../store/store.ts';

/**
 * A part of Lockgate that the configuration can turn off.
 *
 * @example
 * export const greetings: Feature = {
 *   collections: [],
 *   start: () => ({
 *     routes: async () => ({
 *       api: Router().get('/greeting', (req, res) => res.json({ hello: req.caller.id })),
 *       reference: [greetingReference],
 *     }),
 *   }),
 * };
 */
export interface Feature {
  isOffByDefault?: boolean;
  /** The other features whose index.ts it imports. They can be off while it is on. */
  uses?: string[];
  /** Everything that it stores. Backups hold only the collections that are listed. */
  collections: Collection<unknown>[];
  /** By the names that policies use. While the feature is off, a stored policy that names one stays closed. */
  locks?: Record<string, Lock>;
  extension?: Extension;
  /**
   * The first segment, in lower case, of each path in `FeatureRoutes.elsewhere`, such as `scim`. If the issuer
   * is `https://host/id`, the server needs these to tell that `/id/scim` is one of its routes.
   */
  paths?: string[];
  /** Its commands. Import them in here, so that a server never loads them. */
  commands?(tools: CommandTools): Promise<Command[]>;
  /**
   * Does what one of its commands asks, as the operator, in whichever process has the store.
   * `issuer` is the running server's, or else the configuration's.
   */
  operate?(core: CoreServices, input: JsonObject, issuer: string): Promise<Json>;
  /** Runs once for each server, if the feature is on. */
  start(host: Host): Started;
}

/** Where a feature takes part in the core's own work. These run even while it is off, so that its records never go stale. */
export interface Extension extends LookupHooks, ChangeHooks {
  /** Adds its findings to the check of all policies. */
  lint?: FeatureLint;
  /** What a user owns in the feature, by the name of its section in the user's download. */
  personalData?(core: CoreServices, caller: Requester): Record<string, AsyncIterable<object>>;
  /** Adds to the records of an earlier release what this one keeps. It may be run more than once. */
  upgrade?(store: Store): Promise<void>;
  /** Moves what the feature has sealed to a new key. It may be run more than once. */
  reseal?(store: Store, from: Keyring, to: Keyring): Promise<void>;
}

/** The services that a feature can ask for. Its entry file hands each of its classes the few that it uses. */
export interface CoreServices {
  /** For reading. Write through `changes`. */
  store: Store;
  lookups: Lookups;
  changes: Changes;
  definitions: Definitions;
  directory: Directory;
  audit: AuditLog;
  keyring: Keyring;
  hasher: Hasher;
  keys: SigningKeys;
  /** The guarded client, for any address that a user has supplied. */
  outbound: Outbound;
  /** Delivers what is in the stored outbox. */
  outboxSender: OutboxSender;
  background: Background;
  log: Logger;
}

/** What a feature is started with. */
export interface Host {
  core: CoreServices;
  site: Site;
  oauth: OAuthServices;
  /** The step that lets registered apps call a route from their own origins. */
  cors: RequestHandler;
  /** The secret of the broker hooks, if the operator has set one. */
  brokerHooksToken?: string;
  /** Whether the feature with this name is on. */
  isOn(feature: string): boolean;
  /** What the configuration asks of the MQTT broker. Absent while the broker is off. */
  mqttSettings?: MqttSettings;
  /** The ports that the broker listens on. They are set after `start`, and before the first request. */
  mqtt?: MqttPorts;
}

/** What a feature adds to a running server. */
export interface Started {
  /**
   * Its routes for programs. `bearer` is the step that asks for a token. Import the routes in here,
   * since this is called only when a request first needs more than the token endpoints.
   */
  routes?(bearer: RequestHandler): Promise<FeatureRoutes>;
  /** Pages outside the console, which may be for a browser that has not signed in. */
  pages?(steps: PageSteps): RequestHandler;
  /** Values that every template in views/ can read. */
  viewLocals?: Record<string, unknown>;
  /** Opens ports of its own, before the first request is served. A failure stops the start. */
  listen?(): Promise<void>;
  /** Reads the TLS files of those ports again. */
  reloadCertificate?(): void;
  /** Runs when the server stops, after the last request and before the store closes. */
  close?(): Promise<void>;
  /** Recognises another kind of bearer token. */
  bearer?: BearerLookup;
  /** Lets new devices join through the device grant. Only one feature may have this. */
  joining?: DeviceJoining;
  /** Sends the commands of a guest's page to devices. Only one feature may have this. */
  sendCommand?: SendCommand;
  /** Draws the past of what a guest's page shows. Only one feature may have this. */
  guestCharts?: GuestCharts;
  /** Its console pages. Import them in here, since this is called only when the console is first opened. */
  console?(): Promise<ConsolePart[]>;
}

/** The routes that a feature offers to programs. */
export interface FeatureRoutes {
  /** Routes under /api/v1. The caller is in `req.caller`, and the body has been parsed. */
  api?: Router;
  /** Routes under /api/v1 that need no token, and parse their own bodies. */
  tokenless?: Router;
  /** A step for every request to /api/v1, after its caller is known and before its body is read. */
  beforeApi?: RequestHandler;
  /** Routes elsewhere below the issuer. */
  elsewhere?: RequestHandler;
  /** What the OpenAPI document says of all these routes. */
  reference: ApiSection[];
}

/** What a feature's commands are made with. */
export interface CommandTools {
  /** A command that takes --data, --config and --domain. */
  command(name: string, description: string): Command;
  /** A command about the whole server, which takes no --domain. */
  serverCommand(name: string, description: string): Command;
  /** Calls the feature's `operate`: in the running server if there is one, and else on the store itself. */
  operate(location: InstallationLocation, input: JsonObject): Promise<Json | undefined>;
  /** Prints rows in aligned columns. Each cell is made safe for the terminal. */
  printTable(headings: string[], rows: (Json | undefined)[][]): void;
  /** The option --json, for a command that prints with `printResult`. */
  jsonOption(): Option;
  /** Prints `data` as JSON if --json was given, and otherwise calls `printText`. */
  printResult(options: { json?: boolean }, data: unknown, printText: () => void): void;
  /** The text for `addHelpText('after', …)`. Every command has at least one example. */
  examples(...lines: string[]): string;
}

export function extensionsOf(features: Record<string, Feature>): Extension[] {
  return Object.values(features).flatMap(({ extension }) => extension ?? []);
}
