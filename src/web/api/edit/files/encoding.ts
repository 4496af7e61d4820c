import { isUtf8 } from 'node:buffer';
import { decodeText, wideEncoding } from '../../../../device/load/text.js';

/** A file's text as the editor has it: decoded, and with "\n" for each line end. */
export const editedText = (bytes: Uint8Array): string => withNewlines(decodeText(bytes));

export const withNewlines = (text: string): string => text.replace(/\r\r\n|\r\n?/g, '\n');

/** A line that the old text has keeps its end, and a new one gets the commonest. */
function withLineEnds(text: string, old: string): string {
  if (!old.includes('\r')) return text;
  const parts = old.split(/(\r\r\n|\r\n?|\n)/);
  const counts = new Map<string, number>();
  const ends = new Map<string, string[]>();
  for (let at = parts.length - 2; at > 0; at -= 2) {
    const [line = '', end = ''] = parts.slice(at - 1, at + 1);
    counts.set(end, (counts.get(end) ?? 0) + 1);
    if (ends.get(line)?.push(end) === undefined) ends.set(line, [end]);
  }
  const usual = [...counts].sort((a, b) => b[1] - a[1])[0]?.[0] ?? '\n';
  const lines = text.split('\n');
  const last = lines.pop();
  const mixed = lines.map((line) => line + (ends.get(line)?.pop() ?? usual)).join('') + last;
  // A "\r" before an empty line's "\n" would read as one line end.
  return withNewlines(mixed) === text ? mixed : text.replaceAll('\n', usual);
}

function encodeWide(text: string, width: 2 | 4, little: boolean): Buffer {
  if (width === 2) return little ? Buffer.from(text, 'utf16le') : Buffer.from(text, 'utf16le').swap16();
  const points = [...text];
  const bytes = Buffer.alloc(points.length * 4);
  for (const [at, point] of points.entries()) bytes.writeUInt32LE(point.codePointAt(0) ?? 0, at * 4);
  return little ? bytes : bytes.swap32();
}

/** A character that Windows-1252 lacks becomes "?". */
function encodeWindows(text: string): Buffer {
  const upper = Array.from({ length: 128 }, (_, at) => at + 128);
  const codes = new Map(upper.map((code) => [decodeText(Uint8Array.of(code)), code]));
  return Buffer.from([...text].map((letter) => (letter < '\x80' ? letter.charCodeAt(0) : (codes.get(letter) ?? 0x3f))));
}

function encodeLike(text: string, old: Buffer): Buffer {
  const wide = wideEncoding(old);
  const encode = (part: string): Buffer => (wide ? encodeWide(part, wide.width, wide.little) : Buffer.from(part));
  if (wide === undefined && !isUtf8(old)) return encodeWindows(text);
  const mark = encode('\uFEFF');
  return encode(old.subarray(0, mark.length).equals(mark) ? `\uFEFF${text}` : text);
}

/** The bytes for an edited text, in the encoding and with the line ends of `old`. UTF-8 where that cannot hold it. */
export function bytesFor(text: string, old: Buffer | undefined): Buffer {
  if (old === undefined) return Buffer.from(text);
  if (editedText(old) === text) return old;
  const ended = withLineEnds(text, decodeText(old));
  const bytes = encodeLike(ended, old);
  return decodeText(bytes) === ended ? bytes : Buffer.from(ended);
}
