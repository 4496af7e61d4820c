// Random devices, and random edits of them, as plain data. It imports nothing, so that the long run can use it on dist/.

const TIMES = ['20s', '2m', '5m', '15m'];
const times = (count, make) => Array.from({ length: count }, (_, at) => make(at));
const maybe = (random, probability, value) => (random.chance(probability) ? value : undefined);

/** How an output is reached. `name` is that of its hardware, and may hold the key. */
const ROUTES = {
  gpio: (_, __, line) => ({ gpio: `GPIO${line}` }),
  coil: (_, random, address) => ({ modbus: `r${address}`, coil: address, every: maybe(random, 0.7, '45s') }),
  pwm: (_, __, channel) => ({ pwm: channel, chip: `r${channel}`, frequency: 100, safe: 0, every: '2m' }),
  tasmota: (name, random) => ({ tasmota: name, channel: maybe(random, 0.3, 2) }),
  shelly1: (name) => ({ shelly: name, generation: 1 }),
  shelly2: (name) => ({ shelly: name, generation: 2 }),
  zigbee2mqtt: (name) => ({ zigbee2mqtt: name }),
  esphome: (name) => ({ esphome: name, channel: 'load' }),
  plain: (name, random) => ({
    publish: `set/${name}`,
    retain: maybe(random, 0.3, true),
    confirm: maybe(random, 0.7, { mqtt: `state/${name}`, value: maybe(random, 0.5, 'payload.power'), within: '5s' }),
    availability: maybe(random, 0.5, `status/${name}`),
    renew: maybe(random, 0.3, '4m'),
  }),
  dimmer: (name, random) => ({
    publish: `dim/${name}`,
    payload: '{{ value }}',
    safe: 0,
    confirm: maybe(random, 0.7, { mqtt: `level/${name}` }),
  }),
};

/** `hardware` tells the relay from all others. */
function randomOutput(random, keyed, hardware) {
  const route = random.pick(Object.keys(ROUTES).filter((name) => !keyed || !['gpio', 'coil', 'pwm'].includes(name)));
  const reached = ROUTES[route](`r${hardware}${keyed ? '/{{ key }}' : ''}`, random, hardware);
  const reports = reached.confirm !== undefined || !['gpio', 'plain', 'dimmer'].includes(route);
  return {
    ...reached,
    cutoff: maybe(random, ['tasmota', 'shelly2', 'zigbee2mqtt'].includes(route) ? 0.5 : 0, '6m'),
    maxOn: maybe(random, 0.4, random.pick(['3m', '10m'])),
    minOn: maybe(random, 0.2, '90s'),
    minOff: maybe(random, 0.2, '2m'),
    manual: maybe(random, reports ? 0.25 : 0, 'touched'),
    fault: maybe(random, 0.4, 'broken'),
    onStop: maybe(random, 0.2, 'keep'),
  };
}

/** Fails from the third time on. */
const COUNT = { set: { count: 'data.count + 1' } };

/** A load switched as files did before there were outputs. */
function published(random, keyed, hardware) {
  const name = `r${hardware}${keyed ? '/{{ key }}' : ''}`;
  const confirm = {
    mqtt: `stat/${name}`,
    within: '10s',
    hold: random.chance(0.6),
    fault: maybe(random, 0.5, 'broken'),
  };
  const latest = random.chance(0.5);
  return ['ON', 'OFF'].map((payload) => ({ publish: `cmnd/${name}`, payload, latest, confirm }));
}

/** A device as plain data. `rest` is its initial state, which switches nothing on. */
export function randomDevice(random) {
  const keyed = random.chance(0.3);
  const outputs = Object.fromEntries(times(1 + random.below(2), (at) => [`out${at}`, randomOutput(random, keyed, at)]));
  const outer = times(1 + random.below(3), (at) => `s${at}`);
  const nested = outer.filter(() => random.chance(0.3));
  const names = ['rest', ...outer, ...nested.flatMap((name) => [`${name}a`, `${name}b`])];
  const failing = random.chance(0.25);
  const levels = () => {
    const given = Object.entries(outputs).filter(() => random.chance(0.7));
    const choices = ({ safe }) => (safe === 0 ? [40, 100, 'data.level'] : ['on', 'on', 'on', 'off', 'data.level > 20']);
    return Object.fromEntries(given.map(([name, output]) => [name, random.pick(choices(output))]));
  };
  const body = () => ({
    outputs: levels(),
    enter: [],
    exit: failing && random.chance(0.5) ? [COUNT] : [],
    timeout: maybe(random, 0.75, { after: random.pick(TIMES), to: random.chance(0.8) ? 'rest' : random.pick(outer) }),
  });
  const states = { rest: {} };
  for (const name of outer) {
    const inner = nested.includes(name) && {
      initial: `${name}a`,
      states: { [`${name}a`]: body(), [`${name}b`]: body() },
    };
    states[name] = { ...body(), ...inner };
  }
  const { enter, exit } = states.s0;
  if (random.chance(0.3)) {
    const [on, off] = published(random, keyed, 8);
    enter.push(on);
    exit.push(off);
  }
  if (!keyed && random.chance(0.2)) {
    outputs.line = { gpio: 'GPIO9' };
    enter.push({ output: 'line', to: 'on' });
    exit.push({ output: 'line', to: 'off' });
  }
  if (random.chance(0.2)) {
    const route = random.pick(['plain', 'tasmota', 'shelly2', ...(keyed ? [] : ['gpio', 'coil'])]);
    const { retain, renew, ...reached } = ROUTES[route](`r7${keyed ? '/{{ key }}' : ''}`, random, 7);
    outputs.button = { ...reached, pulse: random.pick(['500ms', '20s']) };
    if (random.chance(0.5)) enter.push({ output: 'button', to: 'on' });
    else states.s0.outputs.button = 'on';
  }
  const note = { set: { level: 'event.level' } };
  const move = (event) => ({ from: random.pick(names), event, to: random.pick(names) });
  const transitions = [
    { from: 'rest', event: 'reading', when: 'event.level > 20', to: 's0', do: note },
    { from: random.pick(outer), event: 'reading', when: 'event.level < 19', to: 'rest', do: note },
    { event: 'reading', do: note },
    { from: 'rest', event: 'go', to: random.pick(names.slice(1)) },
    { ...move('turn'), do: maybe(random, failing ? 0.5 : 0, COUNT) },
    ...['silent', 'broken', 'halt']
      .filter(() => random.chance(0.7))
      .map((event) => ({ from: outer, event, to: 'rest' })),
    ...(random.chance(0.5) ? [move('touched')] : []),
  ];
  const input = { mqtt: keyed ? 'sensor/+' : 'sensor', key: keyed ? 'topic[1]' : undefined, event: 'reading' };
  const bare = ['go', 'turn', 'halt', 'silent', 'broken', 'touched'].map((name) => [name, null]);
  return {
    name: 'random',
    initial: 'rest',
    keyed: keyed ? { expire: maybe(random, 0.5, '10m') } : undefined,
    data: { level: { default: 0, min: 0, max: 100 }, count: { default: 0, max: 2 } },
    events: { reading: { level: { type: 'number', min: 0, max: 100 } }, ...Object.fromEntries(bare) },
    inputs: [{ ...input, stale: maybe(random, 0.7, { after: random.pick(TIMES.slice(1)), event: 'silent' }) }],
    outputs,
    states,
    transitions,
    failsafe: random.pick([
      { states: ['rest'], within: '30m' },
      { states: ['rest'], within: '15m', silence: 'any' },
      { longest: { s0: '15m' } },
    ]),
  };
}

/** The same device with keys and without what would keep its machines from being packed. Its one load is published. */
export function packable(spec, random) {
  const [on, off] = published(random, true, 8);
  on.confirm.hold = false;
  const edited = structuredClone({ ...spec, keyed: spec.keyed ?? {}, outputs: {} });
  eachState(
    edited,
    (state) =>
      state.outputs && Object.assign(state, { outputs: {}, enter: [], exit: state.exit.filter(({ set }) => set) }),
  );
  edited.states.s0.enter.push(on);
  edited.states.s0.exit.push(off);
  Object.assign(edited.inputs[0], { mqtt: 'sensor/+', key: 'topic[1]' });
  return edited;
}

const replaced = (spec, pattern, text) => JSON.parse(JSON.stringify(spec).replace(pattern, text));

function eachState({ states = {} }, change) {
  for (const state of Object.values(states)) {
    change(state);
    eachState(state, change);
  }
}

const EDITS = {
  'rename a state': (spec, random) => replaced(spec, new RegExp(`"s${random.below(2)}`, 'g'), '$&x'),
  'remove a state': (spec, random) => {
    const name = random.pick(Object.keys(spec.states).slice(1));
    const { [name]: _, ...states } = spec.states;
    const mentions = (part) => JSON.stringify(part).includes(`"${name}`);
    const edited = {
      ...spec,
      states,
      transitions: spec.transitions.filter((row) => !mentions(row)),
      failsafe: undefined,
    };
    return replaced(edited, new RegExp(`"to":"${name}\\w*"`, 'g'), '"to":"rest"');
  },
  'rename an output': (spec) => replaced(spec, /"out0"/g, '"renamed"'),
  'remove an output': (spec, random) => {
    if (Object.keys(spec.outputs).length === 0) return spec;
    const name = random.pick(Object.keys(spec.outputs));
    delete spec.outputs[name];
    eachState(spec, (state) => delete state.outputs?.[name]);
    return spec;
  },
  'change its hardware': (spec) => replaced(spec, /\b(r|GPIO)[08]\b/g, '$15'),
  'change its limits': (spec, random) => {
    for (const output of Object.values(spec.outputs)) output.maxOn = maybe(random, 0.7, '4m');
    return spec;
  },
  'change the timeouts': (spec, random) => {
    eachState(
      spec,
      (state) => state.outputs && Object.assign(state, { timeout: { after: random.pick(TIMES), to: 'rest' } }),
    );
    return spec;
  },
  'rename the device': (spec) => ({ ...spec, name: 'other' }),
};

/** The name of an edit, and the device after it. That may not compile. */
export function randomEdit(spec, random) {
  const name = random.pick(Object.keys(EDITS));
  return [name, EDITS[name](structuredClone(spec), random)];
}
