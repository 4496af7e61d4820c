import { expect, test } from 'vitest';
import { parseYamlDevice } from '../../src/device/load/yaml/device.js';
import { runCampaign } from '../../src/tools/chaos/campaign.js';
import { checkDevices } from '../../src/tools/check/check.js';
import { simulateYaml } from '../support/simulated.js';
import { sample } from './samples.js';

test('the water meter keeps its total, and tells of water that runs for half an hour', async () => {
  const run = await simulateYaml(sample('gpio', 'water'));
  await run.reading({ total: 12.5, rate: 8 });
  await run.wait('30m');
  expect([run.state, run.data.litres, run.sent()]).toEqual([
    'leaking',
    12.5,
    [expect.stringContaining('half an hour')],
  ]);
  await run.reading({ total: 250, rate: 0 });
  expect(run.state).toBe('still');
});

test('the water meter passes the check, and chaos finds nothing', async () => {
  const device = parseYamlDevice(sample('gpio', 'water'), 'water.yaml');
  expect(checkDevices([device], []).findings).toEqual([]);
  expect((await runCampaign([device], { runs: 5, seed: 1 })).failed).toBeUndefined();
});
