import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { ROOT, startProgram } from '../support/command.js';
import { folder } from '../support/folder.js';

const SAMPLES = readFileSync(`${ROOT}docs/reference/engine.md`, 'utf8').match(/(?<=```ts\n).*?(?=```)/gs);

/** The compiler fails at each of these comments unless the next line has an error. */
const MISSPELT = `
import { defineExecute, defineStateObject, doneEvent, planOf, uEventHandler, uFsm } from 'ufsm/core';
enum Key { Up, Down }
const fsm = new uFsm<'off' | 'on', 'press', { count: number }>(new uEventHandler(), 9, 'off', { context: { count: 0 } });
const numbered = new uFsm<Key, Key>(new uEventHandler(), 9, Key.Up);
fsm.defineTransition('on', 'off', doneEvent('on'), (_, machine) => machine.context.count++);
numbered.control(Key.Down);
${[
  "new uFsm<'off' | 'on'>(new uEventHandler(), 9, 'of')",
  "fsm.defineTransition('of', 'on', 'press')",
  "fsm.defineTransition('off', 'no', 'press')",
  "fsm.defineTransition('off', 'on', 'pres')",
  "fsm.defineTransition('off', 'on', 'done.no')",
  "fsm.defineTransitions([{ from: ['off', 'no'], event: 'press' }])",
  "fsm.defineState('on', { parent: 'of' })",
  "fsm.defineState('on', { timeout: { after: 1, to: 'of' } })",
  "fsm.defineState('on', { postpone: ['pres'] })",
  "fsm.defineState('on', { canEnter: () => ({ to: 'of' }) })",
  "fsm.defineState('on', { enter: (_, machine) => machine.context.cuont })",
  "fsm.defineState('on', { enter: (_, machine) => machine.generateEvent('pres') })",
  "fsm.control('pres')",
  "fsm.startTimer('t', 1, 'pres')",
  "fsm.changeTo('no')",
  "fsm.isIn('no')",
  "fsm.execute('press').state === 'no'",
  "planOf(fsm).add('off', 'no')",
  "defineExecute(fsm, 'on', () => 'pres')",
  "defineStateObject(fsm, 'on', { otherwise: () => ({ to: 'of' }) })",
  'numbered.control(7)',
]
  .map((line) => `// @ts-expect-error\n${line};`)
  .join('\n')}`;

async function node(args, cwd) {
  const running = startProgram(process.execPath, args, { cwd });
  return { code: await running.exited, output: running.output };
}

describe('programs written against ufsm/core', () => {
  it('compile unless a name is misspelt, and those in the manual print what it says', async () => {
    const compilerOptions = { strict: true, module: 'nodenext', target: 'es2023', types: [] };
    const root = folder({
      'package.json': '{ "type": "module" }',
      'tsconfig.json': JSON.stringify({ compilerOptions, include: ['*.ts'] }),
      'node_modules/ufsm/package.json': readFileSync(`${ROOT}package.json`),
      'misspelt.ts': MISSPELT,
      ...Object.fromEntries(SAMPLES.map((sample, index) => [`sample${index}.ts`, sample])),
    });
    const tsc = `${ROOT}node_modules/typescript/bin/tsc`;
    // The declarations as they are published, without what is marked internal.
    const emit = '--ignoreConfig --strict --module nodenext --target es2023 --declaration --stripInternal'.split(' ');
    const out = ['--rootDir', 'src', '--outDir', `${root}/node_modules/ufsm/dist`];
    expect(await node([tsc, ...emit, ...out, 'src/core/index.ts'], ROOT)).toEqual({ code: 0, output: '' });
    expect(await node([tsc], root)).toEqual({ code: 0, output: '' });

    expect(SAMPLES).toHaveLength(5);
    for (const [index, sample] of SAMPLES.entries()) {
      const output = sample.match(/(?<=\/\/ → ).*\n/g).join('');
      expect(await node([`sample${index}.js`], root)).toEqual({ code: 0, output });
    }
  });
});
