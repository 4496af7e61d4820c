import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { loadYamlDevice, parseYamlDevice } from '../../../src/device/load/yaml/device.js';
import { checkDevices } from '../../../src/tools/check/check.js';
import { ROOT } from '../../support/command.js';
import { simulateYaml } from '../../support/simulated.js';

const check = (...texts) =>
  checkDevices(
    texts.map((text) => parseYamlDevice(text, 'device.yaml')),
    [],
  ).findings;
const rules = (...texts) => check(...texts).map(({ rule }) => rule);

const lamp = (lit, { top = '', dark = '', name = 'lamp' } = {}) => `name: ${name}
initial: dark
events: [press]
${top}
states:
  dark: { ${dark} }
  lit: { ${lit} }
transitions:
  - { from: dark, event: press, to: lit }
  - { from: lit, event: press, to: dark }
`;
const switched = (topic, on, off, more = '') =>
  `enter: { publish: "${topic}", payload: ${on}, ${more} }, exit: { publish: "${topic}", payload: ${off}, ${more} }`;
const rpc = (on) => `{ id: 1, src: me, method: Switch.Set, params: { id: 1, on: ${on} } }`;

describe('a load that is switched with publish', () => {
  it.each([
    ['tasmota: heater }', 'cmnd/heater/POWER', 'ON', 'OFF'],
    ['tasmota: strip, channel: 2', 'cmnd/strip/Power2', '1', '0', 'cmnd/strip/POWER2 ON'],
    ['shelly: porch, generation: 1', 'shellies/porch/relay/0/command', 'on', 'off'],
    ['shelly: rail, generation: 2, channel: 1', 'rail/command/switch:1', 'on', 'off'],
    ['shelly: rail, generation: 2, channel: 1', 'rail/rpc', rpc(true), rpc(false), 'rail/command/switch:1 on'],
    ['zigbee2mqtt: hall/lamp', 'zigbee2mqtt/hall/lamp/set', '{"state":"ON"}', '{"state":"OFF"}'],
    ['zigbee2mqtt: wall, channel: l2', 'zigbee2mqtt/wall/set', '{"state_l2":"ON"}', '{"state_l2":"OFF"}'],
    ['value: payload.state', 'zigbee2mqtt/bulb/set', '{"state":"ON","brightness":9}', '{"state":"OFF"}'],
    ['esphome: shed, channel: fan', 'shed/switch/fan/command', 'ON', 'OFF'],
    ['renew: 1m', 'homie/garden/valve/open/set', 'true', 'false'],
  ])(
    'is shown the output to write, with "%s" for %s, which works when pasted',
    async (keys, topic, on, off, command) => {
      const [finding, ...others] = check(lamp(switched(topic, on, off)));
      expect([finding.rule, others]).toEqual(['plain-publish', []]);
      expect(finding.message).toContain(keys);
      const [top, level] = [...finding.message.matchAll(/`(.*?)`/g)].map(([, yaml]) => yaml);
      expect(rules(lamp(level, { top }))).toEqual([]);
      const simulation = await simulateYaml(lamp(level, { top }));
      await simulation.send('press');
      expect(simulation.takeCommands().map(({ topic, payload }) => `${topic} ${payload}`)).toContain(
        command ?? `${topic} ${on}`,
      );
    },
  );

  it('keeps its report and its key in that output', () => {
    const confirm = 'confirm: { mqtt: "pump/{{ key }}/is", value: payload.level, within: 5s }';
    const [{ message }] = check(lamp(switched('pump/{{ key }}/set', 'ON', 'OFF', confirm), { top: 'keyed: true' }));
    const [top, level] = [...message.matchAll(/`(.*?)`/g)].map(([, yaml]) => yaml);
    expect(message).toContain('"confirm" without "hold"');
    expect(top).toContain('confirm: { mqtt: "pump/{{ key }}/is", value: payload.level, within: 5s }');
    expect(rules(lamp(level, { top: `keyed: true\n${top}` }))).toEqual([]);
  });

  it('is told to hold its commands where its topic follows the data', () => {
    const [{ message }] = check(
      lamp(switched('cmnd/{{ data.plug }}/POWER', 'ON', 'OFF'), { top: 'data: { plug: a }' }),
    );
    expect(message).toMatch(/"confirm", with "hold: true"$/);
  });

  it.each([
    ['held', switched('cmnd/a/POWER', 'ON', 'OFF', 'confirm: { mqtt: stat/a/POWER, within: 5s, hold: true }')],
    ['a notification', switched('notify/home', 'ON', 'OFF')],
    ['a report of its state', switched('house/alarm/state', 'ON', 'OFF')],
    ['a fact', switched('house/occupied', 'true', 'false')],
    ['a pulse', `${switched('cmnd/door/POWER', 'ON', 'OFF')}, timeout: { after: 500ms, to: dark }`],
    ['a pulse that the hardware ends', 'enter: { publish: "gate/command/switch:0", payload: "on,1", expires: 5s }'],
    ['a blind', switched('zigbee2mqtt/blind/set', '{ state: OPEN }', '{ state: CLOSE }')],
  ])('gets no warning if it is %s', (_, lit) => {
    expect(rules(lamp(lit))).toEqual([]);
  });

  it('is warned of an OFF that expires, but not of such an ON', () => {
    const held = switched('cmnd/a/POWER', 'ON', 'OFF', 'confirm: { mqtt: stat/a/POWER, within: 5s, hold: true }');
    const expiring = (payload) => check(lamp(held.replace(payload, `${payload}, expires: 1m`)));
    expect(expiring('OFF')).toMatchObject([
      { rule: 'expiring-off', message: expect.stringContaining('remove "expires"') },
    ]);
    expect(expiring('ON')).toEqual([]);
  });
});

describe('an output', () => {
  const LIT = 'outputs: { relay: on }';
  const output = (keys) => `outputs: { relay: { ${keys} } }`;

  it('is warned of if another device drives the same relay, however that is written', () => {
    const beside = (lit, top) => rules(lamp(LIT, { top: output('tasmota: a') }), lamp(lit, { top, name: 'other' }));
    expect(beside(LIT, output('publish: cmnd/a/Power1'))).toEqual(['shared-output']);
    expect(beside('enter: { publish: cmnd/a/POWER, payload: ON }')).toEqual(['shared-output']);
    expect(beside(LIT, output('tasmota: a, channel: 2'))).toEqual([]);
  });

  it('is warned of if nothing sets it', () => {
    const top = output('gpio: GPIO17');
    expect(check(lamp('', { top }))).toMatchObject([{ rule: 'unused-output', message: expect.stringContaining(LIT) }]);
    expect(rules(lamp('enter: { output: relay, to: on }', { top }))).toEqual([]);
  });

  it('is warned of if minOn or a wall switch can keep it on past the claim', () => {
    const timed = (keys, claim) =>
      rules(
        lamp(`${LIT}, timeout: { after: 5m, to: dark }`, {
          top: `${output(`tasmota: a, ${keys}`)}\nfailsafe: { ${claim} }`,
        }),
      );
    for (const claim of ['longest: { lit: 5m }', 'states: [dark], within: 5m']) {
      expect([timed('minOn: 1h', claim), timed('minOn: 5m', claim)]).toEqual([['on-in-failsafe'], []]);
      expect(timed('manual: press', claim)).toEqual([]);
    }
    const ignored = (keys) =>
      lamp(`${LIT}, timeout: { after: 5m, to: dark }`, {
        top: `${output(`tasmota: a, manual: hand${keys}`)}\nfailsafe: { states: [dark], within: 5m }`,
      })
        .replace('[press]', '[press, hand]')
        .concat('  - { event: hand, do: { log: by hand } }\n');
    expect([rules(ignored('')), rules(ignored(', maxOn: 1h'))]).toEqual([['on-in-failsafe'], []]);
  });

  it('is warned of if it is on in a failsafe state, unless it is limited or only a signal', () => {
    const claim = 'failsafe: { states: [dark, lit], within: 1h }';
    expect(rules(lamp(LIT, { top: `${output('tasmota: a')}\n${claim}` }))).toEqual(['on-in-failsafe']);
    expect(rules(lamp(LIT, { top: `${output('tasmota: a, maxOn: 1h')}\n${claim}` }))).toEqual([]);
    const top = 'outputs: { relay: { tasmota: a }, ready: { gpio: GPIO4 } }\nfailsafe: { states: [dark], within: 1h }';
    expect(rules(lamp(`${LIT}, timeout: { after: 1h, to: dark }`, { top, dark: 'outputs: { ready: on }' }))).toEqual(
      [],
    );
  });

  it('uses the event that its manual names', () => {
    expect(rules(lamp(LIT, { top: output('tasmota: a, manual: hand') }).replace('[press]', '[press, hand]'))).toEqual(
      [],
    );
  });
});

describe('a sensor that is stuck', () => {
  const heater = (field, when = 'event.celsius < 19.5', input = '') => `name: heater
initial: idle
events: { reading: { celsius: ${field} }, silent: }
inputs: [{ mqtt: probe, event: reading, ${input} stale: { after: 10m, event: silent } }]
outputs: { relay: { publish: relay/set } }
states: { idle: , heating: { outputs: { relay: on }, timeout: { after: 40m, to: idle } } }
transitions:
  - { from: idle, event: reading, when: "${when}", to: heating }
  - { from: heating, event: silent, to: idle }
`;

  it('is warned of where a wild reading undoes each timeout', () => {
    expect(check(heater('number'))).toMatchObject([
      { rule: 'no-range', message: expect.stringMatching(/"min" and a "max"/) },
    ]);
    expect(rules(heater('{ max: 80 }'))).toEqual(['no-range']);
    expect(rules(heater('number', 'event.celsius > -40 && event.celsius < 19.5'))).toEqual([]);
    expect(rules(heater('number', undefined, 'when: payload > -40,'))).toEqual([]);
  });

  it('leaves the relay off once the field has a range', async () => {
    const text = heater('{ min: -40, max: 80 }');
    expect(rules(text)).toEqual([]);
    const simulation = await simulateYaml(text);
    await simulation.mqtt('probe', 18);
    for (let minute = 0; minute < 60; minute += 5) {
      await simulation.wait('5m');
      await simulation.mqtt('probe', -127);
    }
    expect(simulation.sent().slice(-2)).toEqual(['ON', 'OFF']);
  });
});

describe("a dead sensor's stored value", () => {
  const SOLAR = `name: solar
initial: idle
data: { roof: 0 }
events: { roof: { c: number }, tank: { c: number }, lost: }
inputs:
  - { mqtt: solar/roof, event: roof, stale: { after: 5m, event: lost } }
  - { mqtt: solar/tank, event: tank, stale: { after: 5m, event: lost } }
states: [idle, pumping]
failsafe: { states: [idle], within: 5m }
transitions:
  - { event: roof, do: { set: { roof: event.c } } }
  - { from: idle, event: tank, when: data.roof - event.c > 8, to: pumping }
  - { from: pumping, event: tank, when: data.roof - event.c < 3, to: idle }
  - { from: pumping, event: lost, to: idle }
`;
  const ROOM = `name: room
initial: idle
data: { celsius: 20 }
events: { reading: { celsius: { min: -40, max: 80 } } }
inputs: [{ mqtt: room/celsius, event: reading }]
outputs: { relay: { publish: relay/set } }
states: { idle: , heating: { outputs: { relay: on }, timeout: { after: 40m, to: idle } } }
transitions:
  - { event: reading, do: { set: { celsius: event.celsius } } }
  - { from: idle, when: data.celsius < 19, to: heating }
  - { from: heating, when: data.celsius > 21, to: idle }
`;
  const advice = (text) => {
    const [finding, ...others] = check(text);
    expect([finding.rule, others]).toEqual(['stored-reading', []]);
    return [...finding.message.matchAll(/`(.*?)`/g)].map(([, yaml]) => yaml);
  };

  it("is not the fresh value of another sensor, which shares the field that the dead one's stale has cleared", async () => {
    const sensors = ['a', 'b'].map((mqtt) => ({ mqtt, value: 'payload.water_leak' }));
    const text = JSON.stringify({
      name: 'leak',
      use: 'ufsm/leak-shutoff',
      with: { sensors, valve: { zigbee2mqtt: 'main' } },
    });
    expect(checkDevices([await loadYamlDevice(text, 'leak.yaml', {})], []).findings).toEqual([]);
  });

  it('is warned of beside a living sensor, and no longer starts the pump once the advice is followed', async () => {
    const [initial, forget, guard] = advice(SOLAR);
    const text = `${SOLAR}  - { event: lost, do: { ${forget} } }`
      .replace('roof: 0', `roof: { ${initial} }`)
      .replace('lost, to: idle', `lost, to: idle, do: { ${forget} }`)
      .replaceAll('when:', `when: ${guard}`);
    expect(rules(text.replace('5m }\ntransitions', '5m, silence: any }\ntransitions'))).toEqual([]);
    const statesOf = async (device) => {
      const [simulation, states] = [await simulateYaml(device), []];
      await simulation.mqtt('solar/roof', 60);
      for (let round = 0; round < 4; round++) {
        await simulation.mqtt('solar/tank', 30);
        states.push(simulation.state);
        await simulation.wait('4m');
      }
      return states.join(' ');
    };
    expect(await statesOf(SOLAR)).toBe('pumping pumping pumping pumping');
    expect(await statesOf(text)).toBe('pumping pumping idle idle');
  });

  it('is warned of with no stale, and no longer undoes the timeout once the advice is followed', async () => {
    const [stale, initial, forget, guard] = advice(ROOM);
    const text = `${ROOM}  - { event: silent, do: { ${forget} } }`
      .replace('events: {', 'events: { silent: ,')
      .replace('event: reading }', `event: reading, ${stale} }`)
      .replace('celsius: 20', `celsius: { ${initial} }`)
      .replaceAll('when:', `when: ${guard}`);
    expect(rules(text)).toEqual([]);
    const simulation = await simulateYaml(text);
    await simulation.mqtt('room/celsius', 18);
    await simulation.wait('3h');
    expect([simulation.state, ...simulation.sent().slice(-2)]).toEqual(['idle', 'ON', 'OFF']);
  });

  it('is no concern where only that sensor leads out of the state that its silence enters', () => {
    const text = SOLAR.replace('[idle, pumping]', '[idle, pumping, blind]')
      .replace('states: [idle]', 'states: [idle, blind]')
      .replace('from: pumping, event: lost, to: idle', 'event: lost, to: blind');
    expect(rules(`${text}  - { from: blind, event: roof, to: idle, do: { set: { roof: event.c } } }`)).toEqual([]);
  });

  it('is not confused with a setpoint that arrives over MQTT', () => {
    expect(rules(SOLAR.replace(', stale: { after: 5m, event: lost }', ''))).toEqual([]);
  });
});

it("finds nothing in the devices of the manual's page on the check", () => {
  const samples = [...readFileSync(`${ROOT}docs/how-to/check.md`, 'utf8').matchAll(/^```yaml\n(name:.*?)^```/gms)];
  expect(samples.map(([, text]) => rules(text))).toEqual([[], []]);
});

describe.each([
  ['the output action', 'outputs: { relay: { gpio: GPIO17 } }', (level) => `{ output: relay, to: ${level} }`],
  [
    'a held command',
    '',
    (level) => `{ publish: cmnd/a/POWER, payload: ${level}, confirm: { mqtt: stat/a/POWER, within: 5s, hold: true } }`,
  ],
])('a load that %s leaves on in a failsafe state', (_, top, to) => {
  const heater = ({ exit = '[]', silent = '[]', boost = '[]' }) => `name: heater
initial: idle
events: [cold, warm, boost, silent]
inputs: [{ mqtt: probe, event: cold, stale: { after: 10m, event: silent } }]
${top}
states: { idle: , heating: { enter: ${to('on')}, exit: ${exit} } }
transitions:
  - { from: idle, event: cold, to: heating }
  - { from: idle, event: boost, do: ${boost} }
  - { from: heating, event: warm, to: idle, do: ${to('off')} }
  - { from: heating, event: silent, to: idle, do: ${silent} }
failsafe: { states: [idle], within: 10m }
`;

  it('is warned of, at the transition that does it', () => {
    expect(check(heater({}))).toMatchObject([{ rule: 'on-in-failsafe', place: { line: 11 } }]);
    expect(check(heater({ exit: to('off'), boost: to('on') }))).toMatchObject([{ place: { line: 9 } }]);
  });

  it('is not, if each way there switches it off', () => {
    expect([...rules(heater({ exit: to('off') })), ...rules(heater({ silent: to('off') }))]).toEqual([]);
  });
});

describe('a timed pulse', () => {
  const door = (pulse, failsafe, lit = 'timeout: { after: 1m, to: dark }') =>
    lamp(`enter: { output: button, to: on }, ${lit}`, {
      top: `outputs: { button: { gpio: GPIO17, pulse: ${pulse} } }\nfailsafe: ${failsafe}`,
    });

  it('needs nothing to switch it off, as a level does', () => {
    expect(rules(door('500ms', '{ states: [dark], within: 1m }'))).toEqual([]);
    expect(rules(door('true', '{ states: [dark], within: 1m }'))).not.toEqual([]);
  });

  it('may be asked for in a failsafe state', () => {
    expect(rules(door('500ms', '{ states: [dark, lit], within: 1m }', ''))).toEqual([]);
  });

  it.each(['{ states: [dark], within: 1m }', '{ longest: { lit: 1m } }'])('must not outlast %s', (failsafe) => {
    expect(check(door('5m', failsafe))).toMatchObject([
      { rule: 'on-in-failsafe', message: expect.stringContaining('on for 5m in any state, longer than the 1m') },
    ]);
  });
});
