import { comparable } from '../report.js';

/**
 * Relays that share a topic differ in their payloads. `payload` is a switch's off, which neither `safe` nor a timer
 * changes, or else the template. One that says nothing but the level is left out.
 */
export function topicTarget(topic: string, payload: string): string {
  // Tasmota reads a command in any case, and takes POWER for POWER1.
  const command = topic.replace(/^(cmnd\/.+\/)power(?:1|(\d*))$/i, '$1POWER$2');
  const text = comparable(payload);
  return /^(off|0|false|\{"state":"off"\}|\{\{ value \}\})$/i.test(text) ? command : `${command} ${text}`;
}
