import { actionsOf } from '../../../../device/actions/list.js';
import type { Device } from '../../../../device/device.js';
import { isGuessable } from '../../../../device/secrets/guessable.js';
import { revealed } from '../../../../expression/secrets/markers.js';

/** A filter is refused level by level, so each level of a secret that could be guessed stands for any. */
const blurred = (value: string): string =>
  value
    .split('/')
    .map((level) => (level !== '#' && isGuessable(level) ? '+' : level))
    .join('/');

/** A computed level may be any, and with `raw()` any number of them. */
function filterFor(topic: string, { secrets }: Device): string {
  const levels = revealed(
    topic.replace(/\{\{.*?\}\}/gs, (hole) => (hole.includes('«') || /raw/.test(hole) ? '#' : '+')),
    new Map([...(secrets?.values ?? [])].map(([name, value]) => [name, blurred(value)])),
  ).split('/');
  const filter = levels.map((level) => (level.includes('#') ? '#' : level.includes('+') ? '+' : level)).join('/');
  return filter.replace(/#.*/s, '#');
}

/** Filters for the MQTT messages that carry one of a device's secrets, in their topic or their payload. */
export function secretTopics(device: Device): string[] {
  if (device.secrets === undefined) return [];
  const heard = device.inputs.flatMap(({ source, when, valid }) => {
    if (source.kind !== 'mqtt') return [];
    if (source.shown !== undefined) return filterFor(source.shown, device);
    return when?.secret || valid?.secret ? source.filter : [];
  });
  const sent = actionsOf(device).flatMap((action) => {
    if (action.kind !== 'publish') return [];
    const holds = action.computes?.some(({ value }) => value.secret) || String(action.report?.mqtt).includes('«');
    const reports = action.confirm ? [String(action.report?.mqtt ?? action.confirm.filter)] : [];
    return holds ? [action.topic, ...reports].map((topic) => filterFor(topic, device)) : [];
  });
  return [...heard, ...sent];
}

/** Whether some topic matches both filters. */
export function overlap(one: string, other: string): boolean {
  const [a, b] = [one.split('/'), other.split('/')];
  for (let at = 0; at < Math.max(a.length, b.length); at++) {
    const pair = [a[at], b[at]];
    if (pair.includes('#')) return true;
    if (pair.includes(undefined) || (a[at] !== b[at] && !pair.includes('+'))) return false;
  }
  return true;
}
