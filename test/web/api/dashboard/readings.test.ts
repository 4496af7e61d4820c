import { expect, test } from 'vitest';
import { foldedReadings } from '../../../../src/web/api/dashboard/readings.js';
import { simulateYaml } from '../../../support/simulated.js';

const ROOM = `
name: room
initial: idle
data: { celsius: 0 }
events: [changed, poke]
inputs: [{ mqtt: room, set: { celsius: payload }, event: changed }, { mqtt: poke, event: poke }]
states: { idle: , paused: }
transitions:
  - { from: paused, event: changed, when: data.celsius > 30, to: idle }
  - { event: poke, do: { raise: changed } }
  - { from: idle, when: data.celsius == 25, to: paused }
`;

test("only a reading's own event that has no row is folded into the reading", async () => {
  const simulation = await simulateYaml(ROOM);
  await simulation.mqtt('room', '20');
  await simulation.mqtt('poke', '');
  await simulation.mqtt('room', '25');
  const shown = foldedReadings(simulation.steps).filter(({ cause }) => cause !== 'start' && cause !== 'eventless');
  expect(shown.map(({ event, result }) => `${event} ${result}`)).toEqual([
    'set celsius taken',
    'poke taken',
    'changed no_transition',
    'set celsius taken',
    'changed blocked',
  ]);
  expect(shown[0].message).toBe('then "changed", which has no row here');
});
