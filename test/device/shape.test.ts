import { expect, test } from 'vitest';
import { z } from 'zod';
import { device, mistakes } from './definitions.js';

const shape = (fields) => device({ events: { go: fields } }).events.get('go').shape;

test('a field reads the same from a file and from zod', () => {
  const written = shape({
    level: { type: 'integer', min: 0, max: 100, default: 50, unit: '%', description: 'Brightness' },
    mode: { enum: ['eco', 'away'] },
    note: { type: 'string', max: 9 },
    on: false,
  });
  const typed = shape(
    z.object({
      level: z.int().meta({ unit: '%' }).min(0).max(100).default(50).describe('Brightness'),
      mode: z.enum(['eco', 'away']),
      note: z.string().max(9),
      on: z.boolean().default(false),
    }),
  );
  expect(typed.fields).toEqual(written.fields);
  expect(written.fields).toMatchObject([
    { type: 'integer', min: 0, max: 100, default: 50, unit: '%', description: 'Brightness', required: false },
    { type: 'string', enum: ['eco', 'away'], required: true },
    { type: 'string', max: 9 },
    { type: 'boolean', default: false },
  ]);
});

test('other zod schemas are described as far as they can be', () => {
  const { fields } = shape({
    a: z.int().positive().optional(),
    b: z.array(z.number()),
    c: z.string().transform(Number),
  });
  expect(fields).toMatchObject([{ type: 'integer', min: 1, required: false }, { type: 'json' }, { type: 'json' }]);
  expect(fields[0].max).toBeUndefined();
});

test.each([
  [{ n: 81 }, 'n must be at most 80, not 81'],
  [{ n: '5' }, 'n must be a number, not "5"'],
  [{ n: Number.NaN }, 'n must be a number, not NaN'],
  [{ n: null }, 'n must be a number, not empty'],
  [undefined, 'n is missing'],
  [{ n: 1, mdoe: 'eco' }, 'unknown field "mdoe"; did you mean "mode"?'],
  [{ n: 1, mode: 'ECO' }, 'mode must be "eco" or "away", not "ECO"; did you mean "eco"?'],
  [JSON.parse('{"n":1,"__proto__":{}}'), 'unknown field "__proto__"'],
  [[1], 'the data must be a map, not a list'],
])('%j is refused with the field and the cause', (raw, problem) => {
  expect(shape({ n: { type: 'number', max: 80 }, mode: { enum: ['eco', 'away'], default: 'eco' } }).parse(raw)).toEqual(
    { problem },
  );
});

test('neither a problem nor a field tells a secret', () => {
  const { parse, fields } = shape({
    pin: { type: 'integer', max: 9999, default: 4711, secret: true },
    word: { enum: ['sesame'], secret: true },
  });
  expect(parse({ pin: 47110, word: 'sesam' })).toEqual({ problem: 'pin must be at most 9999; word is not valid' });
  expect(JSON.stringify(fields)).not.toMatch(/4711|sesame/);
});

test("a schema's own messages and refinements are kept, and what they throw is caught", () => {
  const refined = shape(
    z.object({ a: z.number().min(1, 'too low'), b: z.number() }).refine(({ a, b }) => a < b, 'a must be below b'),
  );
  expect(
    [
      { a: 0, b: 1 },
      { a: 2, b: 1 },
    ].map((raw) => refined.parse(raw).problem),
  ).toEqual(['a: too low', 'the data: a must be below b']);
  expect(shape({ a: z.string().refine(JSON.parse) }).parse({ a: '{' }).problem).toContain('the schema threw');
  expect(shape({ a: z.string().refine(async () => true) }).parse({ a: '' }).problem).toContain('the schema threw');
});

test('machines do not share a default list or map', () => {
  const { data } = device({ data: { seen: [[]], spot: { x: { y: 1 } } } });
  data.parse({}).value.seen[0].push(1);
  data.parse({}).value.spot.x.y = 2;
  expect(data.parse({})).toEqual({ value: { seen: [[]], spot: { x: { y: 1 } } } });
});

test('an empty default lets a typed field start with no value', () => {
  const { data } = device({ data: { n: { type: 'number', default: null } } });
  expect([data.parse({}), data.parse({ n: 1 })]).toEqual([{ value: { n: null } }, { value: { n: 1 } }]);
  expect(data.parse({ n: 'x' })).toHaveProperty('problem');
});

test('a free-form field takes only JSON, and no prototype from it', () => {
  const { parse } = shape({ x: null });
  expect(parse({ x: [Infinity] })).toHaveProperty('problem');
  expect(parse(JSON.parse('{"x":{"__proto__":{"polluted":1}}}')).value?.x.polluted).toBeUndefined();
});

test.each([
  [{ constructor: 1 }, 'cannot name a field'],
  [{ 'max-temp': 1 }, 'cannot name a field'],
  [{ n: { default: 1, min: 5, max: 2 } }, '"min" is above "max"'],
  [{ n: { type: 'string', default: 1234 } }, 'put it in quotes'],
  [{ n: { enum: ['a', 1], default: 'a' } }, 'must be of type string'],
  [{ n: { default: true, max: 1 } }, 'are for numbers and text'],
  [{ n: Number.NaN }, 'must be a number'],
  [z.object({ n: z.number() }), '"n" needs a default'],
  [z.number(), 'must be a z.object()'],
])('data with a wrong field is refused (%#)', (data, message) =>
  expect(mistakes({ data })).toEqual([expect.stringContaining(message)]),
);
