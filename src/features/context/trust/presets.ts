import type { JsonObject } from '../../../json.ts';

// Rules for the reports of SocIoTal's two enablers, which run on a phone.

/** A stranger's walk outweighs all else: without this rule, the phone's score is at most 0.4. */
const GAIT = {
  attribute: 'GaitRecognition',
  op: 'eq',
  value: 'Rightful User',
  weight: 6,
  maxAge: 'PT15M',
};

const FACE_TO_FACE: JsonObject[] = [
  { attribute: 'F2FInteraction', op: 'eq', value: true, weight: 2, maxAge: 'P1D' },
  {
    attribute: 'F2FInteraction',
    metadata: 'SocialRelation',
    op: 'in',
    value: ['INTIMATE', 'PERSONAL', 'SOCIAL'],
    weight: 2,
    maxAge: 'P1D',
  },
];

export const PRESETS: Record<string, JsonObject[]> = {
  gait: [GAIT],
  'face-to-face': FACE_TO_FACE,
  phone: [GAIT, ...FACE_TO_FACE],
};
