import { expect, test } from 'vitest';
import { simulateYaml } from '../support/simulated.js';
import { sample } from './samples.js';

test('the immersion heater runs on exported power, and goes off with its meter', async () => {
  const run = await simulateYaml(sample('modbus', 'immersion'));
  await run.reading(-3000);
  expect(run.relays()).toEqual({ element: true });
  await run.fault('no answer');
  expect(run.relays()).toEqual({ element: false });
});

test("the extractor's three outputs are confirmed", async () => {
  const run = await simulateYaml(sample('modbus', 'extractor'));
  await run.send('start');
  expect(run.view().outputs.map(({ reported, confirmed }) => confirmed && reported)).toEqual([true, true, 35]);
});

test("the greenhouse takes its event's field from a line of JSON, and shuts after two silent minutes", async () => {
  const run = await simulateYaml(sample('serial', 'greenhouse'));
  await run.reading({ celsius: 29.5 });
  expect(run.relays()).toEqual({ vent: true });
  await run.wait('2m');
  expect(run.relays()).toEqual({ vent: false });
});

test('the front desk tells its two kinds of line apart', async () => {
  const run = await simulateYaml(sample('serial', 'front-desk'));
  const states = [];
  for (const line of ['BELL', 'noise', 'ID 0042']) {
    for (const host of run.virtual.hosts.values()) host.value(line);
    await run.wait('1s');
    states.push(run.state);
  }
  expect([states, run.view().faults]).toEqual([['called', 'called', 'waiting'], []]);
});

test('the rack fan follows the temperature within its limits, and runs flat out without one', async () => {
  const run = await simulateYaml(sample('pwm', 'rack-fan'));
  const duties = [run.relays().fan];
  for (const celsius of [30, 50, 80, 45]) {
    await run.reading(celsius);
    duties.push(run.relays().fan);
  }
  await run.fault('gone');
  expect([...duties, run.relays().fan]).toEqual([100, 0, 40, 100, 20, 100]);
});
