import { copyFileSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Backups } from '../../../src/adapters/store/backup.js';
import { MIGRATIONS } from '../../../src/adapters/store/format.js';
import { storedDevices, storedHistory } from '../../../src/adapters/store/stored-history.js';
import { VirtualClock } from '../../../src/core/clock.js';
import { ROOT } from '../../support/command.js';
import { folder } from '../../support/folder.js';
import { startRig } from './rig.js';
import { dataFolder, open, put, recordingLog } from './support.js';

const FIXTURES = join(ROOT, 'test/adapters/store/fixtures');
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

test('a store that loses its history to damage keeps its packs and its mark', async () => {
  const data = dataFolder();
  const first = await open(data);
  await first.commit([{ ...put('0', '{}'), shelf: 'packs' }], []);
  await first.close();
  const file = join(data, 'ufsm.db');
  writeFileSync(file, readFileSync(file).fill(0xff, 4096));
  const store = await open(data);
  expect(store.logged).toEqual([expect.stringContaining('states, timers and commands are intact')]);
  expect([...store.read('packs', 'door')]).toEqual([['0', '{}']]);
  await store.close();
  expect(formatOf(data, 'ufsm.db')).toBe(1001);
});

test('a backup that is under way when the first pack is stored is marked', async () => {
  const { data } = await stored(1);
  const clock = new VirtualClock(Date.now() + 3_600_000);
  let marked = false;
  const backups = new Backups(data, MIGRATIONS, clock, recordingLog(), () => marked);
  backups.changed();
  clock.advance(0);
  expect(backups.busy).toBe(true);
  marked = true;
  await backups.stop();
  expect(formatOf(data, 'backup.db')).toBe(1001);
});

test('a store that the daemon wrote in format 1001 has its machines, their data and their timers', async () => {
  const data = folder();
  copyFileSync(join(FIXTURES, 'format-1001.db'), join(data, 'ufsm.db'));
  expect(formatOf(data, 'ufsm.db')).toBe(1001);
  const [last] = storedHistory(data, { machine: 'desk', limit: 1 }).history;
  const device = readFileSync(join(FIXTURES, 'packed/desk.yaml'), 'utf8');
  const { runtime, advance } = await startRig([device], { data, date: last.time });
  const desks = () => ['1', '2', '50% "a/b"', '4'].map((key) => runtime.view({ machine: 'desk', key }));
  expect([runtime.size('desk'), [...runtime.awakeKeys('desk')]]).toEqual([4, ['4']]);
  expect(desks().map(({ data }) => `${data.by}: ${data.visits}`)).toEqual([
    'team 7: 1',
    'team 12: 1',
    'Zoë: 1',
    'team 10: 2',
  ]);
  advance(59 * 60_000);
  expect(desks().map(({ state }) => state)).toEqual(Array(4).fill('taken'));
  advance(60_000);
  expect(desks().map(({ state }) => state)).toEqual(Array(4).fill('free'));
  advance(7 * 24 * 3_600_000);
  expect(runtime.size('desk')).toBe(0);
});
