import { expect, test } from 'vitest';
import { folder } from '../../support/folder.js';
import { describeWith } from '../../support/programs.js';
import { COUNTER, HEATER, PROGRAMS, startCluster } from './rig.js';

describeWith(PROGRAMS, 'the editor in a cluster', () => {
  test('tells of a move, checks a device whose node is down, and says if the owner lacks a change', async () => {
    const files = { 'heater.yaml': HEATER, 'counter.yaml': `${COUNTER}node: gone\n` };
    const cluster = await startCluster(files);
    await cluster.start('a');
    const { http } = await cluster.start('b', { path: folder(files), args: ['--edit'] });
    const ask = async (method, path, body) =>
      (await fetch(`${http}/api/${path}`, { method, body, headers: { 'if-match': '*' } })).json();
    const check = (name, text) => ask('POST', 'drafts/check', JSON.stringify({ name, text, diagram: false }));
    await cluster.settled('a', 'b');

    expect((await check('heater.yaml', `${HEATER}node: b\n`)).consequences[0]).toMatch(
      /^heater moves.*loses its state/,
    );
    expect(await check('counter.yaml', `${COUNTER}node: b\n`)).toMatchObject({ problems: [] });
    expect(await ask('PUT', 'files/counter.yaml', `${COUNTER}node: b\n`)).toMatchObject({ applied: true });
    expect(await ask('PUT', 'files/heater.yaml', HEATER.replace('1s', '2s'))).toMatchObject({
      applied: false,
      problems: [expect.stringContaining('heater is up to the daemon a, which lacks this change')],
    });
  });
});
