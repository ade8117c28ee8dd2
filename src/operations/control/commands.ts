// The commands that an operator can give from the command line. They run either in the command's
// own process or, through the control socket, in a running server.

import { auditEntryView, parseFilter, type WrittenFilter } from '../../audit/filter.ts';
import { Invalid, NotFound } from '../../base/errors.ts';
import { type Json, type JsonObject, quote } from '../../base/json.ts';
import type { BackupStatus } from '../../config/backups.ts';
import { OPERATOR } from '../../directory/access/administration.ts';
import { parseSupposingQuestion } from '../../directory/access/supposed-facts.ts';
import type { Work } from '../../directory/access/work.ts';
import { resetFactors, setRolesNeedingFactor } from '../../directory/accounts/factor-rules.ts';
import type { UserImportReport } from '../../directory/accounts/import-report.ts';
import { createInvitation } from '../../directory/accounts/invitations.ts';
import type { MailStatus } from '../../directory/accounts/mailer.ts';
import type { NewLinkToken } from '../../directory/accounts/one-time-links.ts';
import type { OperatorReport } from '../../directory/accounts/operator.ts';
import { createResetLink } from '../../directory/accounts/password-resets.ts';
import { approveUser } from '../../directory/accounts/registration.ts';
import type { SecretRotation } from '../../directory/clients/secret-rotation.ts';
import type { Directory } from '../../directory/directory.ts';
import { resetPolicy } from '../../directory/entities/own-policies.ts';
import type { Explanation } from '../../directory/policies/explanations.ts';
import type { LocatedFinding } from '../../directory/policies/policy-check.ts';
import { findDomain } from '../../directory/records/domains.ts';
import type { EntityRef } from '../../directory/records/lookup.ts';
import type { AddedApp } from '../../oauth/app-templates/add-app.ts';
import { savedIssuer } from '../../store/format.ts';
import { collect, type Inspection } from '../../store/store.ts';
import type { Core } from '../application.ts';
import { importAgile } from '../import/agile/import-agile.ts';
import type { ImportReport } from '../import/agile/import-run.ts';
import type { AgileInstallation } from '../import/agile/read-installation.ts';
import { importUsers } from '../import/users/import-users.ts';
import type { RowFault, UsersFile } from '../import/users/users-file.ts';
import { type AddAppCommand, addAppAsOperator } from './add-app.ts';
import { explainAll } from './explain-all.ts';
import { executeManageCommand, type ManageCommand, type ManageResult } from './manage/commands.ts';

/** A command with its arguments. It acts in the first domain unless `domain` is set. */
export type ControlCommand = CommandByName & { domain?: string };

type CommandByName =
  | ManageCommand
  | { name: 'createUser'; user: JsonObject }
  | { name: 'setPassword'; id: string; password?: string }
  | { name: 'createClient'; id: string; owner: string; client: JsonObject; isPublic: boolean }
  | ({ name: 'addApp' } & AddAppCommand)
  | ({ name: 'rotateSecret'; id: string } & SecretRotation)
  | { name: 'rotateKeys'; dropOld: boolean }
  | { name: 'invite'; invitation: JsonObject }
  | { name: 'offerReset'; id: string; ttl?: string }
  | { name: 'approve' | 'resetFactors'; id: string }
  | { name: 'requireFactor'; roles: string[] }
  | { name: 'explain'; questions: JsonObject[]; labels?: string[] }
  | { name: 'whoCan'; question: JsonObject }
  | { name: 'checkPolicies' }
  | { name: 'resetPolicy'; entity: EntityRef; field: string; community?: string }
  | { name: 'audit'; filter: WrittenFilter; after?: string }
  | { name: 'importUsers'; file: UsersFile; isDryRun: boolean }
  | { name: 'importAgile'; installation: AgileInstallation; policies?: string; isDryRun: boolean }
  | { name: 'inspect' }
  | { name: 'feature'; feature: string; input: JsonObject }
  | { name: 'list'; type: string };

/** The result of a command. Each optional member is set only by the commands that produce it. */
export interface CommandResult extends ManageResult {
  added?: AddedApp & { owner: string };
  explanations?: Explanation[];
  users?: string[];
  guests?: string[];
  findings?: LocatedFinding[];
  entries?: { id: string }[];
  answer?: Json;
  faults?: RowFault[];
  userImport?: UserImportReport;
  imported?: ImportReport;
  inspection?: Inspection & {
    keyId: string;
    clockAheadMs: number;
    /** The issuer URL of the server that was last started on the store. */
    issuer?: string;
    backups?: BackupStatus;
    mail?: MailStatus;
  };
}

const AUDIT_PAGE = 5000;

const EMPTY_REPORT: OperatorReport = { entities: [], warnings: [] };

const MOST_FINDINGS = 10_000;

async function checkPolicies(directory: Directory): Promise<CommandResult> {
  const findings = await collect(directory.checkPolicies(), MOST_FINDINGS);
  const note = `these are the first ${MOST_FINDINGS} problems; GET /api/v1/policy/check gives all`;

  return { entities: [], warnings: findings.length < MOST_FINDINGS ? [] : [note], findings };
}

async function inDomain(core: Core, name: string): Promise<Core> {
  const domain = await findDomain(core.store, name);
  if (!domain) throw new NotFound(`the domain ${quote(name)}`);

  return core.inDomain(domain.name);
}

/** Carries out a command with the operator's rights. Links in the result start with `issuer`. */
export async function executeCommand(
  defaultCore: Core,
  issuer: string,
  command: ControlCommand,
): Promise<CommandResult> {
  const core = command.domain ? await inDomain(defaultCore, command.domain) : defaultCore;
  const { keyring, catalogue, changes, definitions, hasher, store, lookups, directory, keys } =
    core;
  const { operator, explanations, auditViews } = directory;
  const asOperator = <R>(change: (work: Work) => Promise<R>): Promise<R> =>
    directory.asAdmin(OPERATOR, command.name, change);
  const linkTo = (route: string, { token }: NewLinkToken): OperatorReport => ({
    ...EMPTY_REPORT,
    generated: `${issuer}${route}?token=${token}`,
  });

  switch (command.name) {
    case 'createUser':
      return operator.createUser(command.user);
    case 'setPassword':
      return operator.setPassword(command.id, command.password);
    case 'createClient':
      return operator.createClient(command.id, command.owner, command.client, command.isPublic);
    case 'addApp': {
      const added = await addAppAsOperator(core, issuer, command);
      return { entities: [], warnings: added.warnings, added };
    }
    case 'rotateSecret':
      return operator.rotateSecret(command.id, command);
    case 'rotateKeys':
      return { ...EMPTY_REPORT, keys: await keys.rotate(command.dropOld) };
    case 'invite':
      return linkTo(
        '/invite',
        await asOperator((work) => createInvitation(work, directory.mailer, command.invitation)),
      );
    case 'offerReset':
      return linkTo(
        '/reset',
        await asOperator((work) => createResetLink(work, command.id, command.ttl)),
      );
    case 'approve':
      return asOperator((work) => approveUser(work, command.id)).then(() => EMPTY_REPORT);
    case 'resetFactors':
      return asOperator((work) => resetFactors(work, command.id)).then(() => EMPTY_REPORT);
    case 'requireFactor':
      return asOperator((work) => setRolesNeedingFactor(work, command.roles)).then(
        () => EMPTY_REPORT,
      );
    case 'explain':
      return { ...EMPTY_REPORT, explanations: await explainAll(explanations, command) };
    case 'whoCan':
      return {
        ...EMPTY_REPORT,
        ...(await explanations.whoCan(undefined, parseSupposingQuestion(command.question))),
      };
    case 'checkPolicies':
      return checkPolicies(directory);
    case 'resetPolicy':
      await asOperator((work) =>
        resetPolicy(work, command.entity, command.field, command.community),
      );
      return EMPTY_REPORT;
    case 'audit': {
      const entries = auditViews.entries(undefined, parseFilter(command.filter), command.after);
      return { ...EMPTY_REPORT, entries: (await collect(entries, AUDIT_PAGE)).map(auditEntryView) };
    }
    case 'importUsers':
      return {
        ...EMPTY_REPORT,
        ...(await importUsers(changes, hasher, undefined, command.file, command.isDryRun)),
      };
    case 'importAgile':
      if (command.policies !== undefined && command.policies !== definitions.policies.fingerprint) {
        throw new Invalid(
          "the running server has other policies than this --config, and would show what AGILE's hid; stop it first",
        );
      }
      return {
        ...EMPTY_REPORT,
        imported: await importAgile(
          store,
          lookups,
          changes,
          hasher,
          command.installation,
          command.isDryRun,
        ),
      };
    case 'inspect': {
      const found = await store.inspect(catalogue);
      return {
        ...EMPTY_REPORT,
        inspection: {
          ...found,
          keyId: keyring.id,
          clockAheadMs: store.clockLag(),
          issuer: await savedIssuer(store),
          backups: await core.backups.status(),
          mail: await asOperator((work) => directory.mailer.status(work)),
        },
      };
    }
    case 'feature': {
      const feature = core.features.get(command.feature);
      if (!feature?.operate) throw new Invalid(`the feature ${command.feature} is turned off`);

      return {
        ...EMPTY_REPORT,
        answer: await feature.operate(core, command.input, issuer),
      };
    }
    case 'list':
      return operator.list(command.type);
    default:
      return executeManageCommand(core, issuer, command);
  }
}
