import type { ConfigNode } from '../../compile/config-node.js';
import { formatDuration } from '../../duration.js';
import type { OutputCommand, ReportRule, Wiring } from '../../output.js';
import { describe } from '../../schema/diagnostic.js';
import type { OutputKeys } from '../../schema/outputs.js';

/** The topics and payloads of one relay. */
export interface PresetRelay extends Pick<Wiring, 'setup' | 'teardown'> {
  readonly topic: string;
  readonly on: string;
  readonly off: string;
  /** Follows each command, where the command alone may not be answered. */
  readonly ask?: OutputCommand;
  readonly report: Omit<ReportRule, 'within'> & { readonly on: string; readonly off: string };
  readonly availability: string;
  /** The length of the hardware's own off timer, if its commands arm that. */
  readonly cutoff?: number;
}

/**
 * A make of hardware. It reports the mistakes in an output's keys, and gives the relay of a name. The name must stay whole
 * topic levels, as it is also called with a filter.
 */
export type Preset = (node: ConfigNode, written: OutputKeys) => ((name: string) => PresetRelay) | undefined;

export const command = (topic: string, payload: string): OutputCommand => ({ topic, payload, retain: false });

/** The `channel` of a make that numbers its relays. */
export function numberedChannel(node: ConfigNode, { channel }: OutputKeys, first: number): number | undefined {
  if (channel === undefined) return undefined;
  if (/^\d+$/.test(String(channel)) && Number(channel) >= first) return Number(channel);
  return node.at('channel').report(`"channel" is the relay's number, counted from ${first}, not ${describe(channel)}`);
}

/**
 * The length of the off timer of hardware that counts up to `longest` seconds. Without `cutoff`, a timed pulse arms it too,
 * so that the button is let go even if the daemon dies.
 */
export function offTimer(node: ConfigNode, { cutoff, pulse }: OutputKeys, longest: number): number | undefined {
  if (cutoff === undefined)
    return typeof pulse === 'number' && pulse <= longest * 1000 ? Math.ceil(pulse / 1000) * 1000 : undefined;
  if (cutoff >= 1000 && cutoff <= longest * 1000) return cutoff;
  return node.at('cutoff').report(`the timer of this hardware takes from 1s to ${formatDuration(longest * 1000)}`);
}

/** Rounded down, so that the load is off by then. */
export const wholeSeconds = (ms: number | undefined): number | undefined => ms && Math.floor(ms / 1000);
