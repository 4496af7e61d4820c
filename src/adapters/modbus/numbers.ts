export const NUMBER_TYPES = ['uint16', 'int16', 'uint32', 'int32', 'float32'] as const;

/** How a number lies in registers. */
export interface Encoding {
  readonly type: (typeof NUMBER_TYPES)[number];
  readonly wordOrder: 'big' | 'little';
}

export const TYPE_RANGES: Record<Encoding['type'], readonly [number, number]> = {
  uint16: [0, 0xffff],
  int16: [-0x8000, 0x7fff],
  uint32: [0, 0xffff_ffff],
  int32: [-0x8000_0000, 0x7fff_ffff],
  float32: [-3.4e38, 3.4e38],
};

/** In registers. */
export const widthOf = ({ type }: Encoding): 1 | 2 => (type.endsWith('16') ? 1 : 2);

/** Between the device's order and big-endian, either way. */
const reordered = (bytes: Buffer, { wordOrder }: Encoding): Buffer =>
  wordOrder === 'little' ? Buffer.concat([bytes.subarray(2), bytes.subarray(0, 2)]) : bytes;

/** The shortest number that is the same float: 21.4, not 21.399999618530273. */
function shortest(float: number): number {
  for (let digits = 1; digits <= 9; digits++) {
    const rounded = Number(float.toPrecision(digits));
    if (Math.fround(rounded) === float) return rounded;
  }
  return float;
}

export function decodeNumber(data: Buffer, encoding: Encoding): number {
  const bytes = reordered(data, encoding);
  if (encoding.type === 'float32') return shortest(bytes.readFloatBE());
  return encoding.type.startsWith('u') ? bytes.readUIntBE(0, bytes.length) : bytes.readIntBE(0, bytes.length);
}

/** The nearest that the type can hold. */
export function encodeNumber(number: number, encoding: Encoding): Buffer {
  const bytes = Buffer.alloc(2 * widthOf(encoding));
  const [min, max] = TYPE_RANGES[encoding.type];
  const held = Math.min(max, Math.max(min, number));
  if (encoding.type === 'float32') bytes.writeFloatBE(held);
  else if (min === 0) bytes.writeUIntBE(Math.round(held), 0, bytes.length);
  else bytes.writeIntBE(Math.round(held), 0, bytes.length);
  return reordered(bytes, encoding);
}
