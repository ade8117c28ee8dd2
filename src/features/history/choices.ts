// Lets whoever may delete a device choose which of its numbers have a history.

import { Invalid, type JsonObject, quote, rejectUnknownKeys } from '../../base/index.ts';
import {
  Access,
  audit,
  type CallerWork,
  type Requester,
  requireUser,
  SELF_ACTION,
} from '../../directory/access/index.ts';
import type { Changes } from '../../directory/entities/index.ts';
import {
  chargedToWriter,
  type EntityRecord,
  type EntityRef,
  type Lookup,
  nameOf,
  payerOf,
  requireScope,
} from '../../directory/records/index.ts';
import { DEVICE_TYPES, READINGS } from '../../policy/index.ts';
import { newSeries, replaceSeries } from './endings.ts';
import { fieldOf, isSeriesName, namesOfNumbers } from './numbers.ts';
import { historyLimits, historyRecords } from './records.ts';

/** The names in a request's body, or undefined if it leaves the choice to the server. */
export function parseNames(body: JsonObject): string[] | undefined {
  rejectUnknownKeys(body, ['readings']);
  const { readings } = body;
  if (readings === undefined) return undefined;

  if (!Array.isArray(readings) || !readings.every((name) => typeof name === 'string'))
    throw badChoice('"readings" must be a list of names, such as ["temperature", "ENERGY.Power"]');
  return readings;
}

/** The device or sensor that `ref` names. Refuses any other type. */
export async function existingDevice(lookup: Lookup, ref: EntityRef): Promise<EntityRecord> {
  if (!DEVICE_TYPES.includes(ref.type))
    throw new Invalid(`only a device or a sensor has a history, not a ${quote(ref.type)}`);
  return lookup.existingEntity(ref);
}

export class HistoryChoices {
  constructor(private readonly changes: Changes) {}

  /**
   * Keeps a history of these numbers, or without `names` of all that the device has now. Any other
   * number that the caller may read loses its history. Resolves to the chosen names.
   */
  choose(caller: Requester, ref: EntityRef, names?: string[]): Promise<string[]> {
    return this.changes.as(caller, 'history.set', async (work) => {
      const { device, access } = await openToChange(work, ref);
      if (!names) requireScope(work.caller, 'entities:read');

      const chosen = [...new Set(names ?? presentNumbers(device, access))];
      requireFew(chosen.length);
      for (const name of chosen) {
        requireSeriesName(name);
        access.require('read', fieldOf(name));
      }

      await keepOnly(work, device, chosen, (name) => !access.may('read', fieldOf(name)));
      return chosen;
    });
  }

  /** Turns the device's whole history off, and erases it. */
  turnOff(caller: Requester, ref: EntityRef): Promise<void> {
    return this.changes.as(caller, 'history.set', async (work) => {
      const { device } = await openToChange(work, ref);
      await keepOnly(work, device, [], () => false);
    });
  }
}

async function openToChange(
  { caller, lookup }: CallerWork,
  ref: EntityRef,
): Promise<{ device: EntityRecord; access: Access }> {
  requireScope(caller, 'entities:write');
  requireUser(caller);

  const device = await existingDevice(lookup, ref);
  const access = await Access.to(device, caller, lookup);
  access.require('write', SELF_ACTION);
  return { device, access };
}

function presentNumbers(device: EntityRecord, access: Access): string[] {
  const names = namesOfNumbers(access.readable(device.attributes)?.[READINGS]);
  if (names.length > 0) return names;

  throw badChoice(`${nameOf(device)} has reported no number yet; name the readings to keep`);
}

async function keepOnly(
  work: CallerWork,
  device: EntityRecord,
  names: string[],
  isLeftAlone: (name: string) => boolean,
): Promise<void> {
  const { domain, uid, owner } = device;
  const present = (await work.tx.get(historyRecords, [uid]))?.series ?? [];

  const series = [
    ...names.map((name) => present.find((one) => one.name === name) ?? newSeries(work, name)),
    ...present.filter(({ name }) => isLeftAlone(name)),
  ];
  requireFew(series.length);

  const payer = payerOf(chargedToWriter(device, work.caller));
  await replaceSeries(work, { domain, uid, owner: owner.uid, payer, series: present }, series);

  // The names stay out of the log, since its readers may not be allowed to see the readings.
  const detail = series.length > 0 ? 'on' : 'off';
  await audit(work, { event: 'history.set', entity: device, detail });
}

function requireFew(count: number): void {
  const most = historyLimits.readingsPerDevice;
  if (count > most) throw badChoice(`at most ${most} readings of a device can have a history`);
}

function requireSeriesName(name: string): void {
  const most = historyLimits.nameLength;
  if (name.length > most) throw badChoice(`a name in a history has at most ${most} characters`);
  if (!isSeriesName(name)) throw badChoice(`${quote(name)} cannot name a reading`);
}

function badChoice(message: string): Invalid {
  return new Invalid(message).withField('readings');
}
