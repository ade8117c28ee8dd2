import type { Setting } from '../config/setting.ts';
import type { Tagger } from '../directory/parts.ts';
import { devices } from './devices/index.ts';
import type { Feature } from './feature.ts';

export const features: Record<string, Feature> = { devices };

export function enabledFeatures(setting: Setting): Feature[] {
  setting.withKeys(Object.keys(features));
  return Object.entries(features).flatMap(([name, feature]) =>
    setting.get(name).flag(true) ? [feature] : [],
  );
}

export const taggers: Tagger[] = Object.values(features).flatMap(({ tagger }) => tagger ?? []);
