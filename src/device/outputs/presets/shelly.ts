import { command, numberedChannel, offTimer, type Preset, type PresetRelay, wholeSeconds } from './preset.js';

/** The maker names no limit. */
const LONGEST_SECONDS = 24 * 3600;

/** How the id that a device has from the factory begins. */
const FIRST_ID = /^(shellies\/)?shelly(1|1pm|1l|switch|switch25|4pro|plug|plugu1|em|em3|uni)-/i;
const LATER_ID = /(^|\/)shelly(plus|pro|\w+g[3-9]-)/i;

function first(name: string, channel: number): PresetRelay {
  const root = `shellies/${name.replace(/^shellies\//, '')}`;
  return {
    topic: `${root}/relay/${channel}/command`,
    on: 'on',
    off: 'off',
    ask: command(`${root}/command`, 'update'),
    report: { topic: `${root}/relay/${channel}`, on: 'on', off: 'off' },
    availability: `${root}/online`,
  };
}

/** It publishes its status unasked only on a change, and only with `status_ntf`, which is off from the factory. */
function later(name: string, channel: number, cutoff: number | undefined): PresetRelay {
  const topic = `${name}/command/switch:${channel}`;
  return {
    topic,
    cutoff,
    on: cutoff === undefined ? 'on' : `on,${wholeSeconds(cutoff)}`,
    off: 'off',
    ask: command(topic, 'status_update'),
    report: { topic: `${name}/status/switch:${channel}`, value: 'payload.output', on: 'true', off: 'false' },
    availability: `${name}/online`,
  };
}

export const shelly: Preset = (node, written) => {
  const id = written.shelly ?? '';
  const generation = written.generation ?? (FIRST_ID.test(id) ? 1 : LATER_ID.test(id) ? 2 : undefined);
  const channel = numberedChannel(node, written, 0) ?? 0;
  if (generation === undefined) {
    const fix = 'add "generation: 1" if it has topics like shellies/<name>/relay/0, or else "generation: 2"';
    return node.has('generation')
      ? undefined
      : node.at('shelly').report(`this name does not tell which Shelly it is; ${fix}`);
  }
  if (generation > 1) {
    const cutoff = offTimer(node, written, LONGEST_SECONDS);
    return (name) => later(name, channel, cutoff);
  }
  if (node.has('cutoff'))
    node.at('cutoff').report('a Gen1 Shelly takes no timer over MQTT; set "Auto off" on its own page instead', 'key');
  return (name) => first(name, channel);
};
