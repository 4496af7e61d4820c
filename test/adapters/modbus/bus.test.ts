import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { rtuFrame, scriptedDevice } from './scripted-device.js';

const addresses = ({ requests }) => requests.map(({ address }) => address);

describe.each(['tcp', 'rtu'])('over %s', (protocol) => {
  test('all share one connection, one at a time: safe levels first, then other levels, then reads', async () => {
    const device = await scriptedDevice(protocol);
    const held = new Promise((resolve) => (device.react = resolve));
    const first = device.read(1);
    const request = await held;
    const aborted = new AbortController();
    const rest = [device.read(2), device.write(3), device.read(4), device.write(5, { purpose: 'safe' })];
    const dropped = device.write(6, { signal: aborted.signal });
    aborted.abort(new Error('overtaken'));
    await expect(dropped).rejects.toThrow('overtaken');
    device.react = ({ answer }) => answer();
    request.answer();
    expect(await Promise.all([first, ...rest])).toEqual([101, 102, undefined, 104, undefined]);
    expect([addresses(device), device.sockets.length]).toEqual([[1, 5, 3, 2, 4], 1]);
    device.release();
    await once(request.socket, 'close');
  });

  test('a late answer is not taken for that of the next read', async () => {
    const device = await scriptedDevice(protocol);
    const late = [await device.missed(1)];
    device.react = ({ answer }) => {
      late.pop()?.answer();
      answer();
    };
    expect([await device.read(2), await device.read(3)]).toEqual([102, 103]);
  });

  test('an answer that comes in pieces is put together', async () => {
    const device = await scriptedDevice(protocol);
    device.react = async ({ socket, frame }) => {
      for (const byte of frame())
        await new Promise((sent) => socket.write(Buffer.from([byte]), () => setTimeout(sent)));
    };
    expect(await device.read(9)).toBe(109);
  });

  test('a connection that the device has dropped costs no read, and presses no button twice', async () => {
    const device = await scriptedDevice(protocol);
    const dropped = new Set([2, 3]);
    device.react = ({ code, address, socket, answer }) =>
      code !== 8 && dropped.delete(address) ? socket.destroy() : answer();
    expect([await device.read(1), await device.read(2)]).toEqual([101, 102]);
    await expect(device.write(3)).rejects.toThrow('the connection was lost');
    expect(addresses(device).filter((address) => address === 3)).toHaveLength(1);
  });
});

describe('a Modbus TCP device', () => {
  test('with a dead unit gives the others a turn after each of its tries, however urgent those are', async () => {
    const device = await scriptedDevice('tcp');
    for (const address of [1, 2]) await device.missed(address, 9);
    device.requests.length = 0;
    device.react = ({ unit, answer }) => unit === 1 && answer();
    const dead = [1, 2, 3].map((address) =>
      device.write(address, { unit: 9, timeout: 20, purpose: 'safe' }).catch(String),
    );
    expect(await Promise.all([device.read(4), device.read(5)])).toEqual([104, 105]);
    expect(await Promise.all(dead)).toEqual(Array(3).fill('Error: unit 9 gave no answer within 20ms'));
    await expect.poll(() => addresses(device)).toEqual([1, 4, 5, 2, 3]);
  });

  test('that has vanished without closing is connected to afresh', async () => {
    const device = await scriptedDevice('tcp');
    for (const address of [1, 2]) await device.missed(address);
    expect([await device.read(3), device.sockets.length]).toEqual([103, 2]);
  });

  test('that does not answer a write has its connection reset, so that the write cannot arrive later', async () => {
    const device = await scriptedDevice('tcp');
    const ended = new Promise(
      (resolve) => (device.react = ({ socket }) => socket.on('error', resolve).on('end', resolve)),
    );
    await expect(device.write(1, { timeout: 20 })).rejects.toThrow('gave no answer');
    expect(await ended).toMatchObject({ code: 'ECONNRESET' });
  });

  test('that hangs up on each connection is not called without end', async () => {
    const device = await scriptedDevice('tcp');
    device.react = ({ socket }) => socket.destroy();
    await expect(device.read(1)).rejects.toThrow('the connection was lost');
    expect(device.sockets).toHaveLength(1);
  });

  test('that lacks the function for one register is written with that for several', async () => {
    const device = await scriptedDevice('tcp');
    device.react = ({ code, answer }) => (code === 6 ? answer([0x86, 1]) : answer());
    await device.write(4);
    expect(device.requests.map(({ bytes }) => bytes.toString('hex', 7))).toEqual(['0600040007', '1000040001020007']);
  });

  test.each([
    [({ answer }) => answer([3, 4, 0, 1, 0, 2]), 'does not fit the request'],
    [({ answer }) => answer([4, 2, 0, 1]), 'does not fit the request'],
    [({ answer }) => answer([0x83, 11]), 'it does not answer the gateway'],
    [({ socket }) => socket.write('HTTP/1.1 400 Bad Request\r\n'), 'not Modbus TCP'],
  ])('that answers wrongly gives a cause and no value (%#)', async (react, cause) => {
    const device = await scriptedDevice('tcp');
    device.react = react;
    await expect(device.read(1)).rejects.toThrow(cause);
    device.react = ({ answer }) => answer();
    expect(await device.read(1)).toBe(101);
  });
});

describe('an RTU device', () => {
  test('gets the frame that the protocol prescribes', async () => {
    const device = await scriptedDevice('rtu');
    await device.read(0);
    expect(device.requests[0].bytes.toString('hex')).toBe('010300000001840a');
  });

  test('is understood behind noise and the frames of other units', async () => {
    const device = await scriptedDevice('rtu');
    device.react = ({ socket, frame }) =>
      socket.write(Buffer.from([0, 0xff, 1, ...rtuFrame(2, [3, 2, 0, 55]), ...frame()]));
    expect(await device.read(1)).toBe(101);
  });

  test('is not believed with a wrong checksum', async () => {
    const device = await scriptedDevice('rtu');
    device.react = ({ socket, frame }) => socket.write(frame().fill(99, 4, 5));
    await expect(device.read(1, { timeout: 100 })).rejects.toThrow('gave no answer within 100ms');
  });

  test('that ignores what comes while it is busy, and the echo too, has its late answer passed over', async () => {
    const device = await scriptedDevice('rtu');
    const late = [await device.missed(1)];
    device.react = (request) => request.code !== 8 && (late.pop() ?? request).answer();
    // On a busy machine a try may run out of time, but none may give 101.
    const read = () => device.read(2, { timeout: 100 }).catch(read);
    expect(await read()).toBe(102);
  });

  test('that is always one answer behind gives no value at all', async () => {
    const device = await scriptedDevice('rtu');
    const behind = [await device.missed(1)];
    device.react = (request) => behind.splice(0, 1, request)[0].answer();
    for (const address of [2, 3, 4])
      await expect(device.read(address, { timeout: 30 })).rejects.toThrow('gave no answer');
  });
});
