/** The function codes in use. A message is one of them and its data: what the specification calls a PDU. */
export const FUNCTIONS = {
  coil: 1,
  discrete: 2,
  holding: 3,
  input: 4,
  writeCoil: 5,
  writeRegister: 6,
  echo: 8,
  writeRegisters: 16,
} as const;

/** Set in the function code of an answer that refuses. */
export const REFUSED = 0x80;

const REFUSALS = new Map([
  [1, 'it does not have that function; check whether the address is of a coil, a holding or an input register'],
  [2, "it has no such address; addresses count from 0, so a manual's 40001 is holding 0"],
  [3, 'it does not take that value'],
  [4, 'it has failed'],
  [5, 'it needs more time'],
  [6, 'it is busy'],
  [10, 'the gateway has no way to it'],
  [11, 'it does not answer the gateway'],
]);

export class ModbusRefusal extends Error {
  constructor(
    unit: number,
    readonly exception: number,
  ) {
    super(`unit ${unit} refuses with exception ${exception}: ${REFUSALS.get(exception) ?? 'see its manual'}`);
  }
}

/** A function code, an address, and a count or a value. */
export function modbusMessage(code: number, address: number, word: number): Buffer {
  return Buffer.from([code, address >> 8, address & 0xff, word >> 8, word & 0xff]);
}

export const isRead = (message: Buffer): boolean => (message.readUInt8() & ~REFUSED) <= FUNCTIONS.input;

/** Whether the answer has the form that this request must get. */
export function fits(request: Buffer, answer: Buffer): boolean {
  const code = request.readUInt8();
  if (answer[0] === (code | REFUSED)) return answer.length === 2;
  if (answer[0] !== code) return false;
  if (!isRead(request)) return answer.equals(request.subarray(0, 5));
  const count = request.readUInt16BE(3);
  const size = code <= FUNCTIONS.discrete ? Math.ceil(count / 8) : 2 * count;
  return answer[1] === size && answer.length === 2 + size;
}
