import type { HardwareOffer } from './offer.js';

type OutputKeysOf = (parts: readonly string[]) => HardwareOffer['keys'];

/** A factory id tells the generation by itself, but saying it is never wrong. */
const shelly = (name: string, generation: number, channel: string): HardwareOffer['keys'] => ({
  shelly: name,
  generation,
  ...(channel !== '0' && { channel: Number(channel) }),
});

/** The topics on which the makes that have a preset report a relay, with the part of the report that says it. */
const REPORTS: readonly (readonly [RegExp, OutputKeysOf, string?])[] = [
  [
    /^stat\/((?!cmnd\/|stat\/|tele\/)[^/](?:.*[^/])?)\/POWER([1-9]\d?)?$/,
    ([tasmota, channel]) => ({ tasmota, ...(channel !== undefined && { channel: Number(channel) }) }),
  ],
  [/^shellies\/([^/]+)\/relay\/(\d)$/, ([name = '', channel = '']) => shelly(name, 1, channel)],
  [
    /^([^/](?:.*[^/])?)\/status\/switch:(\d)$/,
    ([name = '', channel = '']) => shelly(name, 2, channel),
    'payload.output',
  ],
  [/^([^/](?:.*[^/])?)\/switch\/([\w-]+)\/state$/, ([esphome, channel]) => ({ esphome, channel })],
];

/** The output whose preset hears its report on this topic, if there is one. */
export function presetReporting(topic: string): Pick<HardwareOffer, 'keys' | 'report'> | undefined {
  for (const [pattern, keysOf, value] of REPORTS) {
    const parts = pattern.exec(topic)?.slice(1);
    if (parts !== undefined) return { keys: keysOf(parts), report: { mqtt: topic, value } };
  }
  return undefined;
}

/** The preset of a relay that takes ON and OFF on this topic. */
export function presetTaking(command: string): Pick<HardwareOffer, 'keys' | 'report'> | undefined {
  const report = command
    .replace(/^cmnd(?=\/.+\/POWER\d*$)/, 'stat')
    .replace(/(?<=\/switch\/[\w-]+\/)command$/, 'state');
  return report === command ? undefined : presetReporting(report);
}
