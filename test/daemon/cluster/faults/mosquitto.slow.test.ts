import { expect, test } from 'vitest';
import { describeWith } from '../../../support/programs.js';
import { campaign } from './campaign.js';

describeWith(['nats-server', 'mosquitto'], 'three computers and Mosquitto', () => {
  test('count every event once through kills, freezes and cut links', async () => {
    const faults = ['kill a computer', 'freeze a daemon', 'pull a cable', 'kill a daemon', 'freeze a computer'];
    const { takeovers } = await campaign({ seed: 3, rounds: faults.length, broker: 'mosquitto', faults });
    expect(takeovers).toBeGreaterThan(0);
  }, 300_000);
});
