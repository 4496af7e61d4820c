import { readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { storedDevices } from '../../../src/adapters/store/stored-history.js';
import { startRig } from './rig.js';
import { dataFolder } from './support.js';

const ROOM = `
name: room
keyed: true
initial: empty
events: [enter]
states: { empty: , used: { timeout: { after: 1h, to: empty } } }
transitions: [{ event: enter, to: used }]`;

/** `PRAGMA user_version`, from the file's header. */
const formatOf = (data, file) => readFileSync(join(data, file)).readUInt32BE(60);

async function stored(awake) {
  const data = dataFolder();
  const rig = await startRig([ROOM], { data, limits: { awake } });
  await rig.send('room/hall', 'enter');
  rig.advance(0);
  await rig.stop();
  return { data, rig };
}

test('a store without packs stays one that earlier releases open', async () => {
  const { data } = await stored(1);
  expect([formatOf(data, 'ufsm.db'), formatOf(data, 'backup.db')]).toEqual([1, 1]);
});

test('a store with packs and its backup are marked, and either gives the packed machine back', async () => {
  const { data, rig } = await stored(0);
  expect([formatOf(data, 'ufsm.db'), formatOf(data, 'backup.db')]).toEqual([1001, 1001]);
  expect(storedDevices(data)).toEqual(['room']);
  const next = await rig.restart();
  expect(next.view('room/hall').state).toBe('used');
  await next.stop();
  rmSync(join(data, 'ufsm.db'));
  const recovered = await next.restart();
  recovered.advance(3_600_000);
  expect(recovered.view('room/hall')).toMatchObject({ state: 'empty', previous: 'used' });
});
