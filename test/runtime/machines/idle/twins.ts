import { expect } from 'vitest';
import { compileDevice } from '../../../../src/device/compile/device.js';
import { storedRecords } from '../../../../src/runtime/machines/idle/pack.js';
import { Random } from '../../../../src/tools/chaos/random.js';
import { Simulation } from '../../../../src/tools/simulate/simulation.js';

const KEYS = ['a', 'b', 'c', '17', 'ü/%', 'f', 'g'];
const START = Date.UTC(2030, 0, 1);
const maybe = (random, probability, value) => (random.chance(probability) ? value : undefined);
const compile = (spec) => compileDevice(JSON.parse(JSON.stringify(spec)));

function randomRooms(random) {
  const confirm = maybe(random, 0.5, { mqtt: 'stat/{{ key }}', within: '7s' });
  const lamp = (payload) => ({ publish: 'cmnd/{{ key }}', payload, confirm });
  const tell = (event) => ({ send: 'hub', event });
  const note = { set: { level: 'event.level', note: 'event.note' } };
  const reading = {
    mqtt: 'sensor/+',
    key: 'topic[1]',
    event: 'reading',
    stale: maybe(random, 0.5, { after: '17m', event: 'silent' }),
    distinct: maybe(random, 0.3, 'payload.level'),
    debounce: maybe(random, 0.3, '23s'),
  };
  return {
    name: 'rooms',
    initial: 'empty',
    keyed: { expire: maybe(random, 0.5, '41m'), max: maybe(random, 0.3, 5) },
    data: { level: 0, rounds: 0, note: '' },
    events: {
      reading: { level: 'number', note: { type: 'string', default: '' } },
      ...Object.fromEntries(
        ['enter', 'light', 'clean', 'back', 'remind', 'silent', 'round'].map((name) => [name, null]),
      ),
    },
    inputs: [
      reading,
      { mqtt: 'all', event: 'round' },
      ...(random.chance(0.2) ? [{ every: '47m', event: 'round' }] : []),
    ],
    states: {
      empty: {},
      used: {
        initial: 'fresh',
        history: 'deep',
        timeout: { after: '13m', to: 'empty', do: tell('left') },
        states: { fresh: { timeout: { after: '3m', to: 'settled' } }, settled: {} },
      },
      lit: { enter: lamp('ON'), exit: lamp('OFF'), timeout: { after: '5m', to: 'used' } },
      cleaning: { postpone: ['enter'], timeout: { after: '7m', to: 'empty' } },
      warm: { enter: { publish: 'warm/{{ key }}', payload: '{{ data.level }}' } },
    },
    transitions: [
      { from: ['empty', 'used'], event: 'enter', to: 'used', do: [tell('came'), { timer: 'remind', after: '19m' }] },
      { event: 'light', to: 'lit' },
      { event: 'clean', to: 'cleaning' },
      { event: 'remind', do: { publish: 'remind/{{ key }}', payload: '{{ state }}' } },
      { event: 'reading', do: note },
      { from: 'empty', when: 'data.level > 60', for: '11m', to: 'warm' },
      { from: 'warm', when: 'data.level < 30', to: 'empty' },
      { from: ['used', 'warm'], event: 'silent', to: 'empty' },
      { from: 'used', event: 'round', do: { set: { rounds: 'data.rounds + 1' } } },
    ],
  };
}

/** Whatever it does comes out the same in any order, as machines that are due at one instant have none. */
const HUB = {
  name: 'hub',
  initial: 'on',
  data: { people: 0, rooms: {} },
  events: ['came', 'left', 'call'],
  inputs: [{ machine: 'rooms', set: { 'rooms[sender]': 'state' } }],
  outputs: { fan: { tasmota: 'fan' } },
  states: { on: { outputs: { fan: 'data.people > 1' } } },
  transitions: [
    { event: 'came', do: { set: { people: 'data.people + 1' } } },
    { event: 'left', do: { set: { people: 'data.people - 1' } } },
    { event: 'call', do: { send: 'rooms', event: 'round' } },
  ],
};

const replaced = (spec, pattern, text) => JSON.parse(JSON.stringify(spec).replace(pattern, text));
const EDITS = [
  (spec) => spec,
  (spec) => replaced(spec, /"cleaning"/g, '"tidying"'),
  (spec) => ({ ...replaced(spec, /"used"/g, '"busy"'), renamed: { used: 'busy' } }),
  (spec) => replaced(spec, /"13m"|"11m"|"17m"/g, '"4m"'),
  (spec) => replaced(spec, '"empty":{}', '"empty":{"timeout":{"after":"29m","to":"used"}}'),
  (spec) => replaced(spec, 'data.level < 30', 'data.level < 90'),
  (spec) => ({ ...spec, data: { ...spec.data, added: 5, rounds: 7 } }),
  (spec) => ({ ...spec, keyed: { expire: '31m' } }),
  (spec) => ({
    ...replaced(spec, '"settled":{}', '"settled":{"outputs":{"plug":"on"}}'),
    outputs: { plug: { tasmota: 'plug/{{ key }}' } },
  }),
];

/** Gives the steps of one story, each with its name. One with crashes has nothing that a crash may lose. */
function randomStory(random, spec, hub, length) {
  const crashes = random.chance(0.6);
  const wait = (simulation, ms) => simulation.virtual.advanceTo(simulation.virtual.date + ms);
  const someTime = () => 1 + random.below(random.pick([900, 60_000, 600_000, 1_500_000]));
  const edited = () => (random.chance(0.1) ? [hub] : [compile(random.pick(EDITS)(spec)), hub]);
  const send = () => {
    const [key, event] = [random.pick(KEYS), random.pick(['enter', 'enter', 'enter', 'light', 'clean', 'back', 'odd'])];
    const body = { event, id: maybe(random, 0.3, `id${random.below(3)}`) };
    return [
      `${event} ${key}`,
      ({ virtual }) => virtual.finish(virtual.runtime.send({ machine: 'rooms', key }, body, 'mqtt')),
    ];
  };
  const publish = (topic, payload, qos = 1) => [
    `${topic} ${payload}`,
    ({ virtual }) => virtual.broker.receive(topic, Buffer.from(payload), false, qos),
  ];
  const reading = () => {
    const payload = JSON.stringify({
      level: random.pick([0, 7.5, 70, 100]),
      note: random.pick(['', '007\n"x"', '💡 1e3']),
    });
    return publish(`sensor/${random.pick(KEYS.slice(0, 4))}`, payload, crashes ? 1 : random.below(2));
  };
  const pause = () => {
    const ms = someTime();
    return [`wait ${ms}`, (simulation) => wait(simulation, ms)];
  };
  const restart = () => {
    const [how, ms] = [crashes && random.chance(0.5) ? 'crash' : 'stop', someTime()];
    const devices = maybe(random, 0.3, edited());
    const act = async (simulation) => {
      await wait(simulation, 31_000);
      await simulation.daemon(how);
      await wait(simulation, ms);
      if (devices) await simulation.virtual.edit(devices);
      await simulation.daemon('start');
    };
    return [`${how} for ${ms}${devices ? ', with an edit' : ''}`, act];
  };
  const reload = () => {
    const devices = edited();
    return ['reload', ({ virtual }) => virtual.edit(devices)];
  };
  const override = () => {
    const [key, change] = [random.pick(KEYS), random.pick(['reset', 'remove', { set: 'warm' }])];
    const act = ({ virtual }) =>
      virtual.finish(virtual.runtime.override({ machine: 'rooms', key }, change, 'operator'));
    return [`override ${key} ${JSON.stringify(change)}`, act];
  };
  const jump = () => {
    const by = random.pick(['+2h', '-2h', '+9m']);
    return [`clock ${by}`, (simulation) => Promise.resolve(simulation.clock(by)).then(() => wait(simulation, 10_000))];
  };
  const outage = () => {
    const [ms, full] = [someTime() % 400_000, random.chance(0.5)];
    const act = async (simulation) => {
      await (full ? simulation.disk('full') : simulation.broker('down'));
      await wait(simulation, ms);
      await (full ? simulation.disk('ok') : simulation.broker('up'));
      await wait(simulation, 2000);
    };
    return [`${full ? 'full disk' : 'no broker'} for ${ms}`, act];
  };
  const broadcast = () => (random.chance(0.5) ? publish('all', '1') : publish('ufsm/hub/event', 'call'));
  const often = [send, send, reading, pause, pause];
  const kinds = [...often, ...often, ...often, restart, restart, reload, override, jump, outage, broadcast];
  return Array.from({ length }, () => random.pick(kinds)());
}

/** All that can be seen of a world from outside. What happens to different machines at one instant has no order. */
function look(simulation, sent) {
  const { runtime, broker, relays, disk, date } = simulation.virtual;
  const address = (key) => ({ machine: 'rooms', key });
  const byName = (name) => (a, b) => String(a[name]).localeCompare(String(b[name]));
  const stored = [...storedRecords(disk.open(), 'rooms')].map(([name]) => name);
  return {
    date,
    size: runtime.size('rooms'),
    keys: [...runtime.keys('rooms')].sort(),
    views: KEYS.map((key) => [runtime.view(address(key)), runtime.stateOf(address(key))]),
    retained: KEYS.map((key) => broker.retainedOn(runtime.topics.of(address(key), 'state'))),
    steps: simulation.steps
      .splice(0)
      .filter(({ machine }) => machine === 'rooms')
      // History notes a machine's numbers at most once a second, which one that is built anew cannot know.
      .map(({ before, ...entry }) => entry)
      .sort(byName('key')),
    commands: sent.splice(0).sort(byName('topic')),
    relays: Object.fromEntries([...relays.all].map(([target, { level }]) => [target, level])),
    hub: runtime.view({ machine: 'hub' }).data,
    faults: runtime.allFaults().sort(byName('key')),
    stored: stored.sort(),
  };
}

/** Plays one random story to a daemon that packs its idle machines and to one that does not, and compares each step. */
export async function compareTwins(seed, length) {
  const random = new Random('twins', seed);
  const [spec, hub] = [randomRooms(random), compile(HUB)];
  const story = randomStory(random, spec, hub, length);
  const twins = [];
  for (const limits of [{}, { awake: random.below(3) }]) {
    const simulation = new Simulation([compile(spec), hub], { start: START, relays: 'all' });
    const sent = [];
    simulation.virtual.options.command = (command, time) =>
      command.topic.includes('/fan/') || sent.push({ ...command, time });
    simulation.virtual.limits = limits;
    await simulation.virtual.start();
    await simulation.restart();
    twins.push([simulation, sent]);
  }
  for (const [at, [name, act]] of story.entries()) {
    const seen = [];
    for (const [simulation, sent] of twins) {
      const answer = await act(simulation);
      await simulation.virtual.settle();
      seen.push({ answer, ...look(simulation, sent) });
    }
    expect(seen[1], `seed ${seed}, step ${at}: ${name}`).toEqual(seen[0]);
  }
}
