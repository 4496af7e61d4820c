import { expect, test, vi } from 'vitest';
import { IdleMachines } from '../../../src/runtime/machines/idle/idle-machines.js';
import { runCampaign } from '../../../src/tools/chaos/campaign.js';
import { findSubjects, hasClaims } from '../../../src/tools/chaos/suite.js';
import { ROOT } from '../../support/command.js';
import { selfCheck } from './self-check.mjs';

const LIMIT = 600_000;

test('the shipped devices keep their claims', { timeout: LIMIT }, async () => {
  const { subjects, problems } = await findSubjects([`${ROOT}devices`, `${ROOT}devices/pi`]);
  expect(problems).toEqual([]);
  let switchedOn = 0;
  for (const { devices, samples } of subjects.filter(hasClaims)) {
    const campaign = await runCampaign(devices, { runs: 200, seed: 1, samples });
    expect(campaign.failed?.breach).toBeUndefined();
    switchedOn += campaign.switchedOn;
  }
  expect(switchedOn).toBeGreaterThan(100);
});

test('random devices whose idle machines are packed leave no load on', { timeout: LIMIT }, async () => {
  const checkDevice = await selfCheck((path) => import(new URL(`../../../src/${path}`, import.meta.url).href));
  const woken = vi.spyOn(IdleMachines.prototype, 'wake');
  let switchedOn = 0;
  for (let seed = 0; seed < 8; seed++) {
    const campaign = await checkDevice(seed, 20, { packing: true });
    expect(campaign.failure).toBeUndefined();
    switchedOn += campaign.switchedOn;
  }
  expect(switchedOn).toBeGreaterThan(10);
  expect(woken.mock.calls.length).toBeGreaterThan(50);
});

test('a hundred random devices leave no load on', { timeout: LIMIT }, async () => {
  const checkDevice = await selfCheck((path) => import(new URL(`../../../src/${path}`, import.meta.url).href));
  let switchedOn = 0;
  for (let seed = 10; seed < 110; seed++) {
    const campaign = await checkDevice(seed, 40);
    expect(campaign.failure).toBeUndefined();
    switchedOn += campaign.switchedOn;
  }
  expect(switchedOn).toBeGreaterThan(1500);
});
