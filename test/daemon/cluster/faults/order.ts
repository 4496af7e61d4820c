import { parser } from 'mqtt-packet';

/** Notes each state whose `seq`, and each gauge whose level, is lower than one before it. */
export function watchOrder() {
  const newest = new Map();
  const backwards = [];
  function note(topic, text) {
    const number = topic.startsWith('gauges/') ? Number(text) : topic.endsWith('/state') && JSON.parse(text).seq;
    // The safe level may come at any time.
    if (number === false || text === '0') return;
    if (number >= (newest.get(topic) ?? 0)) newest.set(topic, number);
    else backwards.push(`${new Date().toISOString()} ${topic}: ${number} after ${newest.get(topic)}`);
  }
  /** For a link to a broker. */
  function tap() {
    const packets = parser().on('packet', ({ cmd, topic, payload }) => cmd === 'publish' && note(topic, `${payload}`));
    return (bytes) => packets.parse(bytes);
  }
  return { backwards, note, tap };
}
