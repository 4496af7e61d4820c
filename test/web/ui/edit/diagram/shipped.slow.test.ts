import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { parseDocument } from 'yaml';
import { loadYamlDevice } from '../../../../../src/device/load/yaml/device.js';
import { readYaml } from '../../../../../src/device/load/yaml/document.js';
import { isWithin } from '../../../../../src/device/state-path.js';
import { declareEvent } from '../../../../../src/web/ui/edit/diagram/edits/events.js';
import * as states from '../../../../../src/web/ui/edit/diagram/edits/states.js';
import * as transitions from '../../../../../src/web/ui/edit/diagram/edits/transitions.js';
import { ROOT } from '../../../../support/command.js';

const FILES = ['devices', 'blueprints'].flatMap((folder) =>
  readdirSync(ROOT + folder, { recursive: true })
    .filter((name) => /(?<!\.test)\.yaml$/.test(name))
    .map((name) => `${folder}/${name}`),
);
const AWKWARD = '!(event.a ? "x: #" : min(1, 2))';

function read(text) {
  const { value, problems } = readYaml(text, 'a.yaml');
  expect(problems).toEqual([]);
  return value;
}

/** What the compiler makes of the names in a device. */
async function table(text, file) {
  const device = await loadYamlDevice(text, ROOT + file, { with: 'examples', location: { latitude: 0, longitude: 0 } });
  return {
    initial: device.initial,
    states: [...device.states.values()].map(({ name, initial, timeout }) => ({ name, initial, to: timeout?.to })),
    transitions: device.transitions.map(({ from, to, when }) => ({ from, to, when: when?.text })),
    safe: device.failsafe?.states,
    longest: [...(device.failsafe?.longest.keys() ?? [])],
  };
}

/** The stretch of `before` that is gone, and what stands there now. All else is the same, byte for byte. */
function difference(before, after) {
  let [start, tail] = [0, 0];
  const most = Math.min(before.length, after.length);
  while (start < most && before[start] === after[start]) start++;
  while (start + tail < most && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  return { start, gone: before.slice(start, before.length - tail), added: after.slice(start, after.length - tail) };
}

const statesOf = (holder, at = [], parent = undefined) =>
  (Array.isArray(holder.states) ? holder.states : Object.keys(holder.states ?? {})).flatMap((name) => {
    const state = { name, path: parent ? `${parent}.${name}` : name, at: [...at, 'states', name], holderAt: at };
    return [state, ...statesOf(holder.states[name] ?? {}, state.at, state.path)];
  });

/** Most states and transitions are written alike, so each file tries its last one and one other, at a place of its own. */
const someOf = (list, file) =>
  list.filter((_, at) => at === list.length - 1 || at === FILES.indexOf(file) % (list.length - 1));

test('there are shipped files to edit', () => expect(FILES.length).toBeGreaterThan(20));

describe.each(FILES)('%s', (file) => {
  const text = readFileSync(ROOT + file, 'utf8');
  const document = parseDocument(text);
  const device = read(text);
  const all = statesOf(device);
  const rows = [...(device.transitions ?? []).entries()];
  const [someStates, someRows] = [someOf(all, file), someOf(rows, file)];
  const last = all.findLast(({ path, name }) => path === name).path;
  const lineOf = (offset) => text.slice(0, offset).split('\n').length;
  const linesOf = (path) => {
    const [start, end] = document.getIn(path, true).range;
    return [lineOf(start), lineOf(text.slice(0, end).replace(/(\s*\n *#.*)*\s*$/, '').length)];
  };

  /** The edit gives the device `value` at `path`. Where one was, it changes only that; else it only adds. */
  function sets(edit, path, value) {
    const edited = edit(text);
    const expected = structuredClone(device);
    let listed: (string | number)[] | undefined;
    const holder = path.slice(0, -1).reduce((held, step, depth) => {
      if (Array.isArray(held[step]) && typeof path[depth + 1] === 'string') {
        held[step] = Object.fromEntries(held[step].map((name) => [name, null]));
        listed = path.slice(0, depth + 1);
      }
      held[step] ??= typeof path[depth + 1] === 'number' ? [] : {};
      return held[step];
    }, expected);
    holder[path.at(-1)] = value;
    expect(read(edited), edited).toEqual(expected);
    const { start, gone } = difference(text, edited);
    const [from, to] = document.getIn(listed ?? path, true)?.range ?? [];
    if (gone !== '') expect([from <= start, start + gone.length <= to], edited).toEqual([true, true]);
    return edited;
  }

  /** Undefined if the edit is refused, which is right only for what an anchor or an alias shares. */
  function unlessShared(edit, shared) {
    try {
      return edit();
    } catch (error) {
      if (!shared || error.line === undefined) throw error;
      expect(text.split('\n')[error.line - 1]).toContain(/[&*]\w+/.exec(error.message)?.[0]);
      return undefined;
    }
  }

  test('a rename changes the name wherever it means the state, and no other byte', async () => {
    const before = JSON.stringify(await table(text, file));
    for (const { path, name } of someStates) {
      const edited = states.renameState(text, path, 'Zed');
      expect(edited.replaceAll('Zed', name)).toBe(text);
      const moved = path.replace(/[^.]+$/, 'Zed');
      expect(JSON.stringify(await table(edited, file))).toBe(
        before.replace(new RegExp(`"${path}(?=[".])(?!":)`, 'g'), `"${moved}`),
      );
      const saved = states.renameState(text, path, 'Zed', text);
      expect(saved).toBe(`${edited}renamed: { ${path}: ${moved} }\n`);
      expect(states.renameState(saved, moved, name, text)).toBe(text);
    }
  });

  test("a state's timeout, outputs and place as the initial one change only their own bytes", () => {
    for (const { path, name, at, holderAt } of someStates) {
      sets((text) => states.setInitial(text, path), [...holderAt, 'initial'], name);
      sets(
        (text) => states.setStateTimeout(text, path, { after: '{{ 7 }}m' }),
        [...at, 'timeout', 'after'],
        '{{ 7 }}m',
      );
      sets((text) => states.setStateTimeout(text, path, { to: last }), [...at, 'timeout', 'to'], last);
      for (const output of Object.keys(device.outputs ?? {}))
        sets((text) => states.setLevel(text, path, output, 'off'), [...at, 'outputs', output], 'off');
      const given = states.setLevel(text, path, 'extra', AWKWARD);
      if (!Array.isArray(device.states)) expect(states.setLevel(given, path, 'extra', undefined)).toBe(text);
    }
  });

  test('a state, an event and a transition are added without touching a byte, and deleting them gives the file back', async () => {
    const listed = (key, name) =>
      Array.isArray(device[key]) ? [[key, device[key].length], name] : [[key, name], null];
    const added = sets((text) => states.addState(text, 'Zed'), ...listed('states', 'Zed'));
    expect(states.deleteState(added, 'Zed')).toBe(text);
    sets((text) => declareEvent(text, 'zed'), ...listed('events', 'zed'));
    sets((text) => declareEvent(text, 'zed', { n: { min: 1 } }), ['events', 'zed', 'n'], { min: 1 });
    for (const { path, name, at } of someStates) {
      const drawn = sets((text) => transitions.addTransition(text, path, last), ['transitions', rows.length], {
        from: all.filter((state) => state.name === name).length > 1 ? path : name,
        to: last,
      });
      expect(transitions.deleteTransition(drawn, rows.length)).toBe(text);
      const nested = states.addState(text, 'Zed', path);
      const body = at.reduce((held, step) => held[step], read(nested));
      expect(statesOf(body).at(-1).name).toBe('Zed');
      expect(body.initial).toBe(document.getIn([...at, 'initial']) ?? 'Zed');
      if (!Array.isArray(device.states)) expect(states.deleteState(nested, `${path}.Zed`)).toBe(text);
    }
  });

  test("a transition's ends, event and guard change only their own bytes", () => {
    const [event] = Array.isArray(device.events) ? device.events : Object.keys(device.events ?? {});
    for (const [index, row] of someRows) {
      const at = (key) => ['transitions', index, key];
      const like = (key, name) => (Array.isArray(row[key]) ? [name] : name);
      const guard = document.getIn(at('when'), true);
      sets((text) => transitions.setTarget(text, index, last), at('to'), last);
      sets((text) => transitions.setSources(text, index, [last]), at('from'), like('from', last));
      if (event && !row.for)
        sets((text) => transitions.setEvents(text, index, [event]), at('event'), like('event', event));
      const shared = guard?.anchor ?? (guard && guard.type === undefined);
      unlessShared(() => sets((text) => transitions.setGuard(text, index, AWKWARD), at('when'), AWKWARD), shared);
    }
  });

  test('deleting a transition takes its lines and no others', () => {
    for (const [index] of rows) {
      const [first, end] = linesOf(['transitions', index]);
      const lines = text.split('\n');
      const gone = lines.splice(first - 1, end - first + 1).join('\n');
      const edited = unlessShared(() => transitions.deleteTransition(text, index), /&\w/.test(gone));
      if (edited !== undefined)
        expect(edited).toBe(lines.filter((line) => rows.length > 1 || line !== 'transitions:').join('\n'));
    }
  });

  test('deleting a state takes what led to it, and touches only lines of parts that named it', async () => {
    const before = await table(text, file);
    for (const { path, at } of all.length > 1 ? someStates : []) {
      const gone = (name) => isWithin(name, path);
      if (/ in: /.test(text)) {
        expect(() => states.deleteState(text, path)).toThrow('A chord of keys works only in this state');
        continue;
      }
      if (new RegExp(`[?:] '${path.split('.').at(-1)}'`).test(text)) {
        expect(() => states.deleteState(text, path)).toThrow('The parameters can choose this state');
        continue;
      }
      const edited = unlessShared(() => states.deleteState(text, path), /&\w/.test(text));
      if (edited === undefined) continue;
      const names = new RegExp(
        `\\b(${all
          .filter((state) => gone(state.path))
          .map(({ name }) => name)
          .join('|')})\\b`,
      );
      const parts = [...rows.map(([index]) => ['transitions', index]), ...all.map((state) => [...state.at, 'timeout'])];
      const spans = parts
        .filter((part) => document.hasIn(part) && names.test(JSON.stringify(document.getIn(part))))
        .map(linesOf);
      if (document.hasIn(at)) {
        const [first, end] = linesOf(at);
        // A comment between a state's name and its first key is the state's own.
        spans.push([first - (document.getIn(at, true).commentBefore?.split('\n').length ?? 0), end]);
      }
      const mayChange = (line, index) =>
        spans.some(([first, end]) => first <= index + 1 && index < end) ||
        /^\s*(timeout|transitions|failsafe|longest):$/.test(line) ||
        (names.test(line) && !/^\s*#/.test(line));
      const kept = text.split('\n').filter((line, index) => !mayChange(line, index));
      expect(
        edited.split('\n').reduce((count, line) => count + (line === kept[count] ? 1 : 0), 0),
        edited,
      ).toBe(kept.length);

      // The claim is left for its author to restate, and a timer that only this state started is no name of the state's.
      const after = await table(edited, file).catch(({ problems }) => {
        for (const { message } of problems) expect(message).toMatch(/"failsafe" needs "states"|timer/);
      });
      if (after === undefined) continue;
      expect(after.states.map(({ name, to }) => [name, to])).toEqual(
        before.states.filter(({ name }) => !gone(name)).map(({ name, to }) => [name, gone(to) ? undefined : to]),
      );
      expect(after.transitions).toEqual(
        before.transitions
          .map((row) => ({ ...row, from: row.from?.filter((name) => !gone(name)) }))
          .filter(({ from, to }) => from?.length !== 0 && !gone(to)),
      );
      expect(after.safe ?? []).toEqual(before.safe?.filter((name) => !gone(name)) ?? []);
    }
  });

  test('edits keep a byte-order mark and CRLF', () => {
    const windows = (text) => `\uFEFF${text.replaceAll('\n', '\r\n')}`;
    const edits = (start) => {
      const renamed = states.renameState(states.addState(start, 'Zed', last), last, 'Last', start);
      const drawn = transitions.setEvents(transitions.addTransition(renamed, 'Last', 'Last.Zed'), rows.length, ['zed']);
      return [drawn, states.deleteState(drawn, 'Last.Zed')];
    };
    expect(edits(windows(text))).toEqual(edits(text).map(windows));
  });
});
