import type { Change, Shelf } from '../../../runtime/ports/store.js';
import { unframed } from '../nats/parts.js';

/** The history of one device in one commit. */
export interface HistoryChunk {
  readonly device: string;
  /** Rises through a shard's life, so that a chunk that is stored twice is read once. */
  readonly serial: number;
  /** Of its newest entry. */
  readonly time: number;
  /** A JSON array of entries. */
  readonly text: string;
}

/** What is appended at once, and applies whole or not at all. */
export interface LogRecord {
  readonly changes?: readonly Change[];
  readonly history?: readonly HistoryChunk[];
}

/** Texts follow the index as they are, each with its length in bytes there. A removal has none. */
interface RecordIndex {
  readonly changes: readonly (readonly [Shelf, group: string, name: string, bytes?: number])[];
  readonly history: readonly (readonly [device: string, serial: number, time: number, bytes: number])[];
}

export function encodeRecord({ changes = [], history = [] }: LogRecord): Buffer {
  const texts: string[] = [];
  let size = 0;
  const measure = (text: string): number => {
    const bytes = Buffer.byteLength(text);
    texts.push(text);
    size += bytes;
    return bytes;
  };
  const index: RecordIndex = {
    changes: changes.map(({ shelf, group, name, value }) =>
      value === undefined ? [shelf, group, name] : [shelf, group, name, measure(value)],
    ),
    history: history.map(({ device, serial, time, text }) => [device, serial, time, measure(text)]),
  };
  const line = `${JSON.stringify(index)}\n`;
  const bytes = Buffer.allocUnsafe(Buffer.byteLength(line) + size);
  let at = bytes.write(line);
  for (const text of texts) at += bytes.write(text, at);
  return bytes;
}

export function decodeRecord(bytes: Uint8Array): Required<LogRecord> {
  const [index, texts] = unframed<RecordIndex>(bytes);
  let at = 0;
  const next = (length: number): string => {
    at += length;
    return texts.toString('utf8', at - length, at);
  };
  return {
    changes: index.changes.map(([shelf, group, name, length]) => ({
      shelf,
      group,
      name,
      value: length === undefined ? undefined : next(length),
    })),
    history: index.history.map(([device, serial, time, length]) => ({ device, serial, time, text: next(length) })),
  };
}
