import { member } from '../../../expression/values.js';
import { capitalised, wordsOf } from '../meaning.js';
import { listAt, pathExpression, textAt } from '../offer.js';

/** The bits of an expose's `access`. */
const [PUBLISHED, SETTABLE] = [1, 2];
/** Their features lie at the top level of the payload. */
const GROUPS = /^(switch|light|cover|lock|fan|climate)$/;

/** One property of a device's payload. */
export interface ZigbeeFeature {
  readonly expose: unknown;
  readonly type: string;
  readonly name: string;
  readonly property: string;
  readonly group: string | undefined;
  readonly endpoint: string | undefined;
  readonly published: boolean;
  readonly settable: boolean;
  /** Zigbee2MQTT counts it as a setting or a diagnostic. */
  readonly aside: boolean;
  /** The expression that reads it. */
  readonly value: string;
}

export interface ZigbeeAddress {
  readonly base: string;
  readonly name: string;
  readonly topic: string;
}

export function featuresOf(exposes: readonly unknown[]): ZigbeeFeature[] {
  const read = (expose: unknown, group?: string): ZigbeeFeature[] => {
    const [type, property] = [textAt(expose, 'type'), textAt(expose, 'property')];
    if (type === undefined || property === undefined) return [];
    const access = Number(member(expose, 'access'));
    return [
      {
        expose,
        type,
        name: textAt(expose, 'name') ?? property,
        property,
        group,
        endpoint: textAt(expose, 'endpoint'),
        published: (access & PUBLISHED) !== 0,
        settable: (access & SETTABLE) !== 0,
        aside: textAt(expose, 'category') !== undefined,
        value: pathExpression([property]),
      },
    ];
  };
  return exposes.flatMap((expose) => {
    const type = textAt(expose, 'type') ?? '';
    return GROUPS.test(type) ? listAt(expose, 'features').flatMap((feature) => read(feature, type)) : read(expose);
  });
}

export const labelled = ({ endpoint }: ZigbeeFeature, words: string): string =>
  capitalised(endpoint === undefined ? words : `${words} (${endpoint})`);

export const isState = ({ name, property }: ZigbeeFeature): boolean => name === 'state' && /^state(_|$)/.test(property);

/** What to call it. A thermostat's `window_detection` is a switch whose name is "state". */
export const wordsFor = (feature: ZigbeeFeature): string =>
  wordsOf(feature.name === 'state' && !isState(feature) ? feature.property : feature.name);

export function valuesOf({ expose }: ZigbeeFeature): string[] {
  return listAt(expose, 'values').filter((value) => typeof value === 'string');
}

/** The values for on and off. They are any pair, so none is ever assumed. */
export function pairOf({ expose }: ZigbeeFeature): readonly [unknown, unknown] | undefined {
  const pair = [member(expose, 'value_on'), member(expose, 'value_off')] as const;
  return pair.every((value) => /^(string|number|boolean)$/.test(typeof value)) ? pair : undefined;
}
