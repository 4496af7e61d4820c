import { describe, expect, test, vi } from 'vitest';
import { parseYamlDevice } from '../../../src/device/load/yaml/device.js';
import { Confirmations } from '../../../src/runtime/effects/confirmations.js';
import { OutputLink } from '../../../src/runtime/effects/outputs/link.js';
import { MachineOutput } from '../../../src/runtime/effects/outputs/machine-output.js';
import { Outputs } from '../../../src/runtime/effects/outputs/outputs.js';
import { runCampaign } from '../../../src/tools/chaos/campaign.js';
import { selfCheck } from './self-check.mjs';

test('random devices leave no load on, through edits, failing steps and damaged stores', async () => {
  const checkDevice = await selfCheck((path) => import(new URL(`../../../src/${path}`, import.meta.url).href));
  let switchedOn = 0;
  for (let seed = 0; seed < 10; seed++) {
    const campaign = await checkDevice(seed, 15);
    expect(campaign.failure).toBeUndefined();
    switchedOn += campaign.switchedOn;
  }
  expect(switchedOn).toBeGreaterThan(40);
});

const heater = (outputs, heating) => `
name: heater
initial: idle
events: [cold, warm]
outputs: ${outputs}
states: { idle: , heating: { ${heating} } }
transitions: [{ from: idle, event: cold, to: heating }, { from: heating, event: warm, to: idle }]`;

const output = (keys) => heater(`{ relay: { ${keys} } }`, 'outputs: { relay: on }');
const CONFIRMED = output('publish: set, confirm: { mqtt: state }');
const PUBLISHED = heater(
  '{}',
  `enter: { publish: set, payload: "ON", confirm: &held { mqtt: state, within: 10s, hold: true } },
   exit: { publish: set, payload: "OFF", confirm: *held }`,
);

/** Puts a method of the runtime out of action, or another in its place. It fails if there is no such method. */
const patch = (owner, method, instead = () => {}) => vi.spyOn(owner.prototype, method).mockImplementation(instead);

describe('with a fix switched off, the check finds', () => {
  /** Gives what is found once `switchOff` has run. Before that, the same runs must find nothing. */
  async function found(text, switchOff, { edited, without = [] } = {}) {
    const [device, other] = [text, edited ?? text].map((yaml) => parseYamlDevice(yaml, 'heater.yaml'));
    const edit = { written: { edit: 'rename heating' }, act: ({ virtual }) => virtual.edit([other]) };
    const vary = (drawn, random) => {
      const steps = drawn.filter(({ written }) => !without.some((kind) => kind in written));
      return edited ? steps.toSpliced(random.below(steps.length), 0, edit) : steps;
    };
    const campaign = (runs) => runCampaign([device], { runs, seed: 1, vary });
    switchOff();
    const { failed, runs } = await campaign(500);
    vi.restoreAllMocks();
    expect((await campaign(runs)).failed).toBeUndefined();
    const steps = failed?.steps.flatMap(({ written }) => (written.wait ? [] : Object.entries(written)[0].join(': ')));
    return { claim: failed?.breach.claim, message: failed?.breach.message, steps };
  }

  test('an OFF whose tries are spent while the broker is away', async () => {
    const { retry } = Confirmations.prototype;
    const result = await found(
      PUBLISHED,
      () => {
        patch(Confirmations, 'retry', function (machine, pending) {
          if (pending.tries >= pending.command.confirm.rule.retries) pending.status = 'failed';
          else if (this.shared.publisher.online) retry.call(this, machine, pending);
          else this.resend(machine, pending);
        });
        patch(Confirmations, 'connected');
      },
      { without: ['relay', 'daemon'] },
    );
    expect(result).toMatchObject({ claim: 'level', message: expect.stringContaining('"set" is on') });
    expect(result.steps).toContain('broker: down');
  });

  test('a level that is not sent again after an outage', async () => {
    const result = await found(CONFIRMED, () => patch(OutputLink, 'unanswered'));
    expect(result.claim).toBe('level');
    expect(result.steps.join()).toMatch(/broker: down|relay: (offline|loses a command)/);
  });

  test('a state that is renamed while its load is on', async () => {
    const result = await found(
      PUBLISHED,
      () => {
        patch(Outputs, 'retire');
        const { assertRest } = Confirmations.prototype;
        patch(Confirmations, 'assertRest', function (machine, origin) {
          if (machine.deployment.device.states.has('heating')) assertRest.call(this, machine, origin);
        });
      },
      { edited: PUBLISHED.replaceAll('heating', 'warming'), without: ['relay', 'daemon'] },
    );
    expect(result).toMatchObject({ claim: 'level', steps: expect.arrayContaining(['edit: rename heating']) });
  });

  test('a relay that boots on before the first cycle', async () => {
    const result = await found(PUBLISHED, () => patch(Confirmations, 'assertRest'));
    expect(result).toMatchObject({ claim: 'level', steps: [expect.stringMatching(/relay: (boots|switched) on/)] });
  });

  test('an output whose relay boots on', async () => {
    const result = await found(output('publish: set, availability: status'), () =>
      patch(OutputLink, 'hearAvailability'),
    );
    expect(result).toMatchObject({ claim: 'level', message: expect.stringContaining('"relay" is') });
  });

  test('a maxOn that starts afresh with the daemon', async () => {
    const { save } = MachineOutput.prototype;
    const result = await found(output('gpio: GPIO17, maxOn: 20m'), () =>
      patch(MachineOutput, 'save', function () {
        return { ...save.call(this), onSince: undefined };
      }),
    );
    expect(result).toMatchObject({ claim: 'maxOn', steps: ['send: cold', 'daemon: crash', 'daemon: start'] });
  });

  test('a timed pulse that does not end', async () => {
    const result = await found(output('gpio: GPIO17, pulse: 500ms'), () => patch(Outputs, 'endPulse'));
    expect(result).toMatchObject({ claim: 'pulse', steps: ['send: cold'] });
  });

  test('a cutoff that is never armed', async () => {
    const result = await found(output('tasmota: plug, cutoff: 1m'), () =>
      patch(OutputLink, 'commands', function () {
        return this.owner.wiring.commands(this.level);
      }),
    );
    expect(result.claim).toBe('cutoff');
  });
});
