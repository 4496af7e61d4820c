import { expect, it } from 'vitest';
import { startProgram } from '../../test/support/command.js';
import { ARM_MODELS, armNode } from './rig/arm.js';

/** qemu-user knows no GPIO ioctl, so a pipe stands for the line: it takes every other call, and carries an edge. */
const SCRIPT = `
import { writeSync } from 'node:fs';
import { ClaimedLine } from './dist/adapters/sources/gpio/kernel/claimed-line.js';
import { loadLibc } from './dist/adapters/sources/gpio/kernel/libc.js';

const ends = Buffer.alloc(8);
loadLibc()('pipe2', ends, 0);
const line = new ClaimedLine(ends.readInt32LE(0), loadLibc());
line.listen((edges) => {
  console.log(JSON.stringify([line.edges(), edges, line.usable]));
  line.write(true);
});
const edge = Buffer.alloc(48);
edge.writeBigUInt64LE(5_000_000_000n);
edge[8] = edge[20] = 1;
writeSync(ends.readInt32LE(4), edge);
await line.failure.catch((error) => console.log(error.message));
await line.release();
`;

it.each(ARM_MODELS)('on $cpu, the C library is called with buffers, and wakes the event loop', async (model) => {
  const { start, product } = await armNode(model);
  const args = [...start.args, '--input-type=module', '-e', SCRIPT];
  const running = startProgram(start.program, args, { cwd: product, env: start.env });
  expect([await running.exited, ...running.output.trim().split('\n')]).toEqual([
    0,
    '[[],[{"high":true,"stamp":5000,"sequence":1}],true]',
    expect.stringMatching(/^the line was lost: (inappropriate ioctl|function not implemented)/),
  ]);
});
