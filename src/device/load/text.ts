import { isUtf8 } from 'node:buffer';
import { DeviceError } from '../problem.js';
import { findCodePage } from './code-page.js';
import { CODE_FILE } from './files.js';

/** Windows-1252 for 0x80 to 0x9F, where Latin-1 has only control codes. Node's own decoder lacks these in some releases. */
const WINDOWS = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ';

/** Without a byte-order mark, the zero bytes of the first two characters give a wide encoding away. */
export function wideEncoding([a, b, c, d]: Uint8Array): { width: 2 | 4; little: boolean } | undefined {
  if (c === 0 && d === 0 && (b === 0 || (a === 0xff && b === 0xfe))) return { width: 4, little: true };
  if (a === 0 && b === 0) return { width: 4, little: false };
  if ((a === 0xff && b === 0xfe) || b === 0) return { width: 2, little: true };
  if ((a === 0xfe && b === 0xff) || a === 0) return { width: 2, little: false };
  return undefined;
}

function decodeWide(bytes: Buffer, width: 2 | 4, little: boolean): string {
  const whole = Buffer.from(bytes.subarray(0, bytes.length - (bytes.length % width)));
  if (width === 2) return (little ? whole : whole.swap16()).toString('utf16le');
  let text = '';
  for (let at = 0; at < whole.length; at += 4) {
    const point = little ? whole.readUInt32LE(at) : whole.readUInt32BE(at);
    text += point > 0x10ffff ? '\uFFFD' : String.fromCodePoint(point);
  }
  return text;
}

/** A UTF-8 sequence, or else one byte above ASCII. */
const SEQUENCE = /[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}|[\xf0-\xf4][\x80-\xbf]{3}|[\x80-\xff]/g;

/** Judged sequence by sequence, so that one letter typed in another editor does not garble a UTF-8 file's others. */
function decodeSequence(latin1: string): string {
  const bytes = Buffer.from(latin1, 'latin1');
  if (isUtf8(bytes)) return bytes.toString();
  return latin1.replace(/[\x80-\x9f]/g, (character) => WINDOWS.charAt(character.charCodeAt(0) - 0x80));
}

function decode(bytes: Buffer): string {
  const wide = wideEncoding(bytes);
  if (wide !== undefined) return decodeWide(bytes, wide.width, wide.little);
  return isUtf8(bytes) ? bytes.toString() : bytes.toString('latin1').replace(SEQUENCE, decodeSequence);
}

/** A file's text as people save it: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or else Latin-1. */
export function decodeText(bytes: Uint8Array): string {
  return decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)).replace(/^\uFEFF+/, '');
}

/** Where a line, with one character for each byte, shows a code page that `decodeText` would garble; or -1. */
export function codePageAt(line: string): number {
  if (!/[\x80-\xff]/.test(line) || isUtf8(Buffer.from(line, 'latin1'))) return -1;
  // What is UTF-8 within it stands in as plain letters. Two bytes of another code page can pass for that by chance.
  const run = (bytes: string): string => (isUtf8(Buffer.from(bytes, 'latin1')) ? 'x'.repeat(bytes.length) : bytes);
  return findCodePage(line.replace(/[\x80-\xff]+/g, run));
}

export const OLD_CODE_PAGE =
  'this text is in an old code page, such as Windows-1251, GBK or Shift-JIS, which cannot be told from others; ' +
  'save the file as UTF-8';

/** Quoted text is matched only so that a comment is not looked for inside it. */
const YAML_COMMENT = /"[^"\n]*"|'[^'\n]*'|(?<=^|[ \t])(#.*)/gm;
const CODE_COMMENT = /"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|`[^`]*`|(\/\/.*|\/\*[\s\S]*?\*\/)/g;

/** Throws for text that `decodeText` would garble into a topic that never matches. Comments may hold anything. */
export function refuseCodePage(bytes: Buffer, file: string): void {
  if (isUtf8(bytes) || wideEncoding(bytes) !== undefined) return;
  const blank = (match: string, comment: string | undefined): string => comment?.replace(/./g, ' ') ?? match;
  const text = bytes.toString('latin1').replace(CODE_FILE.test(file) ? CODE_COMMENT : YAML_COMMENT, blank);
  for (const [index, line] of text.split(/\r\n?|\n/).entries()) {
    const at = codePageAt(line);
    if (at >= 0) throw new DeviceError([{ place: { file, line: index + 1, column: at + 1 }, message: OLD_CODE_PAGE }]);
  }
}

/** The text of a device, of a file that it imports, or of a scenario file. */
export function fileText(bytes: Buffer, file: string): string {
  refuseCodePage(bytes, file);
  return decodeText(bytes);
}
