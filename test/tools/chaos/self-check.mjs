import { packable, randomDevice, randomEdit } from './random-devices.mjs';

const MACHINES = /^(machines|packs)\//;
const DAMAGES = {
  'lose its end': (text) => text.slice(0, text.length >> 1),
  'become null': () => 'null',
  'be gone': () => undefined,
};

/**
 * Chaos for ufsm itself: random devices, with edits and mishaps of the store that no scenario can spell.
 * @param load Imports a module of ufsm by its path, from src/ or from dist/.
 */
export async function selfCheck(load) {
  const { compileDevice } = await load('device/compile/device.js');
  const { runCampaign } = await load('tools/chaos/campaign.js');
  const { Random } = await load('tools/chaos/random.js');
  const { vetFor } = await load('tools/failsafe/vet.js');

  /** A claim that is not proved is taken out, so that a breach is always the fault of ufsm. */
  function compile(spec) {
    const device = compileDevice(JSON.parse(JSON.stringify(spec)));
    return device.failsafe === undefined || vetFor(device, { date: () => 0 })
      ? device
      : compile({ ...spec, failsafe: undefined });
  }

  function editsOf(spec, device, random) {
    const step = (edit, devices) => ({ written: { edit }, act: ({ virtual }) => virtual.edit(devices) });
    const edits = [step('remove the device', []), step('undo', [device])];
    for (let tries = 0; tries < 3; tries++) {
      const [name, edited] = randomEdit(spec, random);
      try {
        edits.push(step(name, [compile(edited)]));
      } catch (error) {
        if (error.problems === undefined) throw error;
      }
    }
    return edits;
  }

  const backups = new WeakMap();
  /** The store is changed behind the back of a daemon that is down. */
  const tamper = (store, change) => ({
    written: { store },
    async act({ virtual }) {
      const { running, disk } = virtual;
      if (running) await virtual.crash();
      disk.contents = change(disk);
      // A store that has lost whole entries is a damaged file, and knows that.
      disk.recovered ||= ![...disk.contents].some(([group, { size }]) => MACHINES.test(group) && size > 0);
      if (running) await virtual.start();
    },
  });
  const damage = ([name, spoil]) =>
    tamper(`machines ${name}`, (disk) => {
      const contents = disk.backup();
      for (const [group, entries] of contents) {
        for (const [key, text] of MACHINES.test(group) ? [...entries] : []) {
          if (spoil(text) === undefined) entries.delete(key);
          else entries.set(key, spoil(text));
        }
      }
      return contents;
    });
  const backup = {
    written: { store: 'back up' },
    act: async ({ virtual: { disk } }) => backups.set(disk, disk.backup()),
  };
  const restore = tamper('restore', (disk) => structuredClone(backups.get(disk) ?? new Map()));
  const operate = (change) => ({
    written: { override: change },
    async act({ virtual }) {
      for (const { name: machine, keyed } of virtual.running ? virtual.devices : [])
        await virtual.finish(virtual.runtime.override({ machine, key: keyed && 'a' }, change, 'operator'));
    },
  });
  const mishaps = [
    restore,
    restore,
    ...Object.entries(DAMAGES).map(damage),
    ...['reset', 'remove', { set: 's0' }].map(operate),
  ];

  /** After an edit, a step may speak of what is no longer there. */
  const lenient = (step) => ({
    ...step,
    act: (simulation) =>
      step.act(simulation).catch((error) => {
        if (!/^no device|has no relay|has no outputs/.test(error.message)) throw error;
      }),
  });

  const packAll = {
    written: { limits: { awake: 0 } },
    async act(simulation) {
      simulation.virtual.limits = { awake: 0 };
      await simulation.restart();
    },
  };

  /**
   * Gives the campaign of one random device, and for a failed one a text that shows why. With `packing`, each of its
   * machines is put away whenever it is idle.
   */
  return async (seed, runs, { packing = false } = {}) => {
    const random = new Random('device', seed);
    const spec = packing ? packable(randomDevice(random), random) : randomDevice(random);
    const device = compile(spec);
    const edits = editsOf(spec, device, random);
    const vary = (drawn, dice) => {
      const steps = drawn.map(lenient);
      const insert = (step) => steps.splice(dice.below(steps.length), 0, step);
      if (dice.chance(0.5)) for (let count = 1 + dice.below(3); count > 0; count--) insert(dice.pick(edits));
      if (dice.chance(0.3)) for (const step of [backup, dice.pick(mishaps), dice.pick(mishaps)]) insert(step);
      return packing ? [packAll, ...steps] : steps;
    };
    const { failed, ...counts } = await runCampaign([device], { runs, seed, vary });
    const lines = failed && [
      `device ${seed}: ${failed.breach.message}`,
      ...[spec, ...failed.steps.map(({ written }) => written)].map((part) => JSON.stringify(part)),
    ];
    return {
      ...counts,
      proved: device.failsafe !== undefined,
      claim: failed?.breach.claim,
      failure: lines?.join('\n'),
    };
  };
}
