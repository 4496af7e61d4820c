import type { RegisterAccess } from '../outputs/kind.js';
import { ModbusBus } from './bus.js';
import { isBit, type ModbusPoint } from './keys.js';
import { FUNCTIONS, ModbusRefusal, modbusMessage } from './messages.js';
import { decodeNumber, encodeNumber, widthOf } from './numbers.js';

const NO_SUCH_FUNCTION = 1;

/** Keeps the point's connection open between requests, until the function that it returns is called. */
export const useWire = ({ wire }: ModbusPoint): (() => void) => ModbusBus.of(wire).use();

/** A bit is 0 or 1. */
export async function readPoint(point: ModbusPoint, access: RegisterAccess): Promise<number> {
  const { wire, table, address } = point;
  const request = modbusMessage(FUNCTIONS[table], address, isBit(table) ? 1 : widthOf(point));
  const data = (await ModbusBus.of(wire).ask(point, request, access)).subarray(2);
  return isBit(table) ? data.readUInt8() & 1 : decodeNumber(data, point);
}

export async function writePoint(point: ModbusPoint, number: number, access: RegisterAccess): Promise<void> {
  const { wire, table, address } = point;
  const ask = (request: Buffer): Promise<Buffer> => ModbusBus.of(wire).ask(point, request, access);
  if (table === 'coil') {
    await ask(modbusMessage(FUNCTIONS.writeCoil, address, number ? 0xff00 : 0));
    return;
  }
  const data = encodeNumber(number, point);
  if (widthOf(point) === 1) {
    try {
      await ask(modbusMessage(FUNCTIONS.writeRegister, address, data.readUInt16BE()));
      return;
    } catch (error) {
      // Some devices have only the function for several registers.
      if (!(error instanceof ModbusRefusal && error.exception === NO_SUCH_FUNCTION)) throw error;
    }
  }
  const head = modbusMessage(FUNCTIONS.writeRegisters, address, widthOf(point));
  await ask(Buffer.concat([head, Buffer.from([data.length]), data]));
}
