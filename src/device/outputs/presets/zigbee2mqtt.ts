import { command, offTimer, type Preset, wholeSeconds } from './preset.js';

/** Zigbee sends the time as 16 bits of tenths of a second. */
const LONGEST_SECONDS = 6553;

export const zigbee2mqtt: Preset = (node, written) => {
  if (/^zigbee2mqtt\/|\/set$/.test(written.zigbee2mqtt ?? ''))
    node.at('zigbee2mqtt').report('"zigbee2mqtt" is only the friendly name, as "lamp" is in zigbee2mqtt/lamp/set');
  const { channel } = written;
  if (channel !== undefined && !/^\w+$/.test(String(channel)))
    return node.at('channel').report('"channel" is the name of an endpoint, as "l1" is in state_l1');
  const cutoff = offTimer(node, written, LONGEST_SECONDS);
  const seconds = wholeSeconds(cutoff);
  const endpoint = channel === undefined ? '' : `_${channel}`;
  const state = `state${endpoint}`;
  return (name) => ({
    topic: `zigbee2mqtt/${name}/set`,
    cutoff,
    on: JSON.stringify({ [state]: 'ON', [`on_time${endpoint}`]: seconds }),
    off: JSON.stringify({ [state]: 'OFF' }),
    // The bridge echoes a plain command once the device has taken it, but not a timed one.
    ask: seconds === undefined ? undefined : command(`zigbee2mqtt/${name}/get`, JSON.stringify({ [state]: '' })),
    report: { topic: `zigbee2mqtt/${name}`, value: `payload.${state}`, on: 'ON', off: 'OFF' },
    availability: `zigbee2mqtt/${name}/availability`,
  });
};
