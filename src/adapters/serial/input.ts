import { parsePayload } from '../../device/payload.js';
import { readText, textOf } from '../../runtime/ingress/decode.js';
import { Refusal } from '../../runtime/ingress/refusal.js';
import { withDefaults } from '../../runtime/limits.js';
import type { Source, SourceHost } from '../../runtime/ports/source.js';
import { excerpt } from '../sources/sensors/reading.js';
import type { SerialSource } from '../sources/serial.js';
import { portSettings } from './keys.js';
import type { SerialLine } from './lines.js';
import { listenToPort } from './reader.js';

const LIMITS = withDefaults({});
const CHECK_SETTINGS = 'check "baud" and "framing"';

export function startSerialInput(host: SourceHost, source: SerialSource): Source {
  const { format, maxLength = 1024 } = source;
  const take = (line: SerialLine): void => {
    if ('dropped' in line && line.dropped === 'damaged')
      host.fault(`a line was damaged on the wire; ${CHECK_SETTINGS}`);
    else if ('dropped' in line || line.bytes.length > maxLength)
      host.fault(`a line is longer than ${maxLength} bytes; raise "maxLength", or ${CHECK_SETTINGS}`);
    else give(line.bytes);
  };
  const give = (bytes: Buffer): void => {
    const text = format === 'text' ? textOf(bytes).trim() : readText(bytes, LIMITS);
    if (text instanceof Refusal) host.fault(text.message);
    else if (text === '') return;
    else if (format === 'text') host.value(text);
    else {
      const value = parsePayload(text);
      if (format === 'json' && value === text) host.fault(`the line "${excerpt(text)}" is not JSON`);
      else host.value(value);
    }
  };
  const status = (fault: string | undefined): void => {
    if (fault !== undefined) host.fault(fault);
    // Where silence matters, only a line shows that the sender works.
    else if (host.input.stale === undefined) host.alive();
  };
  return { stop: listenToPort(portSettings(source.serial, source), { maxLength, line: take, status }) };
}
