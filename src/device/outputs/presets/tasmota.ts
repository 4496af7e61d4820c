import { command, numberedChannel, offTimer, type Preset } from './preset.js';

const LONGEST_SECONDS = 18 * 3600;
/** Some builds have no more timers, and share them among further relays. */
const TIMERS = 8;

/** 1 to 111 are tenths of a second, and from 112 on it is the seconds plus 100. */
const pulseTime = (ms: number): number =>
  ms < 12_000 ? Math.min(Math.floor(ms / 100), 111) : Math.floor(ms / 1000) + 100;

/**
 * `PulseTime` is a setting in flash, so it is no part of a renewal: each `POWER ON` starts the timer anew. Unlike
 * `TimedPower`, it also runs after a boot or a press of the button, and old firmware has it.
 */
export const tasmota: Preset = (node, written) => {
  if (/^(cmnd|stat|tele)\//.test(written.tasmota ?? ''))
    node.at('tasmota').report('"tasmota" is only the Topic of the device, as "heater" is in cmnd/heater/POWER');
  const channel = numberedChannel(node, written, 1);
  const hasTimer = (channel ?? 1) <= TIMERS;
  const length = offTimer(node, written, LONGEST_SECONDS);
  const cutoff = hasTimer ? length : undefined;
  if (written.cutoff !== undefined && !hasTimer)
    node.at('cutoff').report(`only the first ${TIMERS} relays of a Tasmota device are sure to have a timer`, 'key');
  // A device with one relay answers as POWER, and one with several as POWER1, however it was asked.
  const power = `POWER${channel ?? ''}`;
  return (name) => {
    const timer = (value: number) => [command(`cmnd/${name}/PulseTime${channel ?? 1}`, String(value))];
    return {
      topic: `cmnd/${name}/${power}`,
      on: 'ON',
      off: 'OFF',
      report: { topic: `stat/${name}/${power}`, on: 'ON', off: 'OFF' },
      availability: `tele/${name}/LWT`,
      ...(cutoff !== undefined && { cutoff, setup: timer(pulseTime(cutoff)), teardown: timer(0) }),
    };
  };
};
