/** Windows-1252 for 0x80 to 0x9F, where Latin-1 has only control codes. Node's own decoder lacks these in some releases. */
const WINDOWS = '€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ';

/** Without a byte-order mark, the zero bytes of the first two characters give a wide encoding away. */
function wideEncoding([a, b, c, d]: Uint8Array): { width: 2 | 4; little: boolean } | undefined {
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

function decode(bytes: Buffer): string {
  const wide = wideEncoding(bytes);
  if (wide !== undefined) return decodeWide(bytes, wide.width, wide.little);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const text = bytes.toString('latin1').replace(/^\xef\xbb\xbf/, '');
    return text.replace(/[\x80-\x9f]/g, (character) => WINDOWS.charAt(character.charCodeAt(0) - 0x80));
  }
}

/** A file's text as people save it: UTF-8, UTF-16 or UTF-32 with or without a byte-order mark, or else Latin-1. */
export function decodeText(bytes: Uint8Array): string {
  return decode(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)).replace(/^\uFEFF+/, '');
}
