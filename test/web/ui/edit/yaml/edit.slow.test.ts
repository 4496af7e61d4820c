import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Document, visit } from 'yaml';
import { readYaml } from '../../../../../src/device/load/yaml/document.js';
import { removeValue, setValue } from '../../../../../src/web/ui/edit/yaml/edit.js';

const awkward = fc.constantFrom(
  ...' :,#{}[]"\'\\!&*-?|>%@`\n\t“°é😀\u0085\u2028'.match(/./gsu),
  'on',
  'null',
  '0',
  '1.0',
  'a',
  ': ',
);
const text = fc.string({ unit: awkward, maxLength: 5 });
const key = fc.oneof(
  fc.constantFrom('a', 'b', 'c', 'd'),
  text.filter((name) => !name.includes('\n')),
);
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3, depthSize: 'xlarge' },
    fc.oneof(
      text,
      fc.integer({ min: -9, max: 9 }),
      fc.constantFrom(true, null, 'some words that are long enough to be folded'),
    ),
    fc.array(tie('value'), { minLength: 1, maxLength: 3 }),
    fc.dictionary(key, tie('value'), { minKeys: 1, maxKeys: 3, noNullPrototype: true }),
  ),
}));

/** The value as a file, in styles that `choices` pick, with numbered comments. */
function written(data, choices) {
  const document = new Document(data, { aliasDuplicateObjects: false });
  const pick = (count) => choices.next().value % count;
  let comments = 0;
  visit(document, {
    Collection(_, node, path) {
      node.flow = path.length > 1 && pick(3) === 0;
    },
    Scalar(role, node) {
      if (role !== 'key' && node.value !== null && pick(4) === 0) node.comment = ` note${comments++}`;
      if (role !== 'value' && pick(5) === 0) node.commentBefore = ` note${comments++}`;
    },
  });
  const options = { indent: 2 + 2 * pick(2), indentSeq: pick(2) === 0, singleQuote: pick(2) === 0 || null };
  const file = document.toString({ ...options, lineWidth: 30 + 50 * pick(2), minContentWidth: 10 });
  return ['', '\uFEFF'][pick(2)] + file.replaceAll('\n', ['\n', '\r\n'][pick(2)]);
}

const pathsOf = (held) =>
  Object.entries(typeof held === 'object' ? (held ?? {}) : {}).flatMap(([name, inner]) => {
    const step = Array.isArray(held) ? Number(name) : name;
    return [[step], ...pathsOf(inner).map((rest) => [step, ...rest])];
  });

function read(file) {
  const { value, problems } = readYaml(file, 'a.yaml');
  return problems.length > 0 ? problems : value;
}

test('any edit of any file reads, for the daemon, as what was asked, and keeps the other lines', () => {
  const files = fc.dictionary(key, value, { minKeys: 2, maxKeys: 4, noNullPrototype: true });
  const kinds = fc.constantFrom('set', 'add', 'remove');
  const property = fc.property(
    files,
    fc.infiniteStream(fc.nat()),
    fc.nat(),
    kinds,
    value,
    (data, choices, at, kind, given) => {
      const file = written(data, choices);
      fc.pre(JSON.stringify(read(file)) === JSON.stringify(data));
      const paths = pathsOf(data);
      const path = paths[at % paths.length];
      const holder = path.slice(0, -1).reduce((held, step) => held[step], structuredClone(data));
      const expected = structuredClone(data);
      const changed = path.slice(0, -1).reduce((held, step) => held[step], expected);
      const step = kind !== 'add' ? path.at(-1) : Array.isArray(holder) ? holder.length : 'new';
      fc.pre(kind !== 'remove' || Object.keys(holder).length > 1);
      if (kind !== 'remove') changed[step] = given;
      else if (Array.isArray(changed)) changed.splice(step, 1);
      else delete changed[step];

      const edited = kind === 'remove' ? removeValue(file, path) : setValue(file, path.with(-1, step), given);
      expect(read(edited), `${file}\n${edited}`).toEqual(expected);
      expect(edited.startsWith('\uFEFF')).toBe(file.startsWith('\uFEFF'));
      expect(edited).not.toMatch(file.includes('\r') ? /(?<!\r)\n/ : /\r/);
      // An addition only adds characters, and a removal only takes some away.
      const [short, long] = kind === 'add' ? [file, edited] : [edited, file];
      const kept = long.split('').reduce((count, character) => count + (short[count] === character ? 1 : 0), 0);
      if (kind !== 'set') expect(kept, `${file}\n${edited}`).toBe(short.length);
    },
  );
  fc.assert(property, { seed: 1, numRuns: 600 });
});
