// Lets devices call the API as themselves, with a secret or with one-time tokens, report readings
// and receive commands. It also issues capabilities, which a device can check offline.

import { DEVICE_TYPES } from '../../policy/index.ts';
import type { Feature } from '../feature.ts';
import { Capabilities } from './capabilities.ts';
import { capabilityRecords, revokeIfMoved } from './capability-records.ts';
import { announceSavedReadings } from './device-events.ts';
import {
  deviceSecretRecords,
  endSecretIfHandedOver,
  formerSecretRecords,
  looksLikeDeviceSecret,
  secretRefusal,
} from './device-secrets.ts';
import { deviceStatusRecords, SAVE_STATUSES_EVERY_MS } from './device-statuses.ts';
import { brokerPortRecords, GatewayAddresses, NOTE_PORTS_EVERY_MS } from './gateway-addresses.ts';
import { heldCapabilities } from './held-capabilities.ts';
import { joining } from './joining.ts';
import { oneTimeBearer, oneTimeKey, spentTokenRecords, tagsForTokens } from './one-time-tokens.ts';
import { deviceServices } from './services.ts';

export const devices: Feature = {
  collections: [
    capabilityRecords,
    spentTokenRecords,
    deviceSecretRecords,
    formerSecretRecords,
    deviceStatusRecords,
    brokerPortRecords,
  ],
  extension: {
    tagger: tagsForTokens,
    credential: oneTimeKey,
    async onSave(work, saved) {
      announceSavedReadings(work, saved);
      await endSecretIfHandedOver(work, saved);
      await revokeIfMoved(work, saved);
    },
    async onRemoval({ tx }, { uid, type }) {
      if (!DEVICE_TYPES.includes(type)) return;

      await tx.delete(deviceSecretRecords, [uid]);
      await tx.delete(formerSecretRecords, [uid]);
      await tx.delete(deviceStatusRecords, [uid]);
    },
    personalData: ({ store, lookups }, caller) => ({
      capabilities: heldCapabilities(store, lookups, caller),
    }),
  },

  commands: async (tools) => [(await import('./cli.ts')).deviceCommand(tools)],
  operate: async (core, input, issuer) =>
    (await import('./operator.ts')).operateOnDevices(core, input, issuer),

  start(host) {
    const { core, site } = host;
    const { store, lookups, changes, audit, directory, keys, background } = core;
    const services = deviceServices(core);
    const byOneTimeToken = oneTimeBearer(lookups, audit, directory.backOff);
    const saveStatuses = (): Promise<void> => services.statuses.save();
    background.repeat("saving devices' statuses", SAVE_STATUSES_EVERY_MS, saveStatuses, {
      waitsFirst: true,
    });

    const addresses = lookups.caches.get(GatewayAddresses);
    const savePorts = (): Promise<void> => addresses.savePorts();
    addresses.follow(host);
    background.repeat("noting the broker's ports", NOTE_PORTS_EVERY_MS, savePorts, {
      waitsFirst: true,
    });

    const capabilities = new Capabilities(store, lookups, changes, audit, keys, site);

    return {
      async bearer(token, address) {
        if (!looksLikeDeviceSecret(token)) return byOneTimeToken(token, address);

        const device = await services.callerWithSecret(token, address);
        if (device) return device;

        await services.refusedSecrets.audit('sign-in', token, address);
        throw secretRefusal();
      },
      joining,
      sendCommand: (...command) => services.commands.send(...command),
      close: () => saveStatuses().finally(savePorts),
      routes: async () => (await import('./all-routes.ts')).allRoutes(services, capabilities, host),
      console: async () =>
        (await import('./console/index.ts')).devicesInConsole(services, addresses, capabilities),
    };
  },
};

// What other features may use.
export { Capabilities } from './capabilities.ts';
export { holderOfCapability, isCapabilityLive } from './capability-records.ts';
export { parseCapabilityRequest } from './capability-request.ts';
export { sendOnCommit } from './commands.ts';
export { changedAmong, readingsOf } from './device-events.ts';
export { deviceWithSecretHash, endSecret, looksLikeDeviceSecret } from './device-secrets.ts';
export { DeviceStatuses } from './device-statuses.ts';
export { actionNamesOf } from './device-views.ts';
export { enrolDevice, requireMayGiveSecret } from './enrolments.ts';
export { checkMemberName, DEVICE, deviceLimits, isMemberName } from './names.ts';
export { mergedReadings, requireMayReport, storeReadings } from './readings.ts';
export { CAPABILITY_REQUEST_SCHEMA, CAPABILITY_SCHEMA } from './reference.ts';
export { type DeviceServices, deviceServices } from './services.ts';
export { attributeInReading } from './whole-attributes.ts';
