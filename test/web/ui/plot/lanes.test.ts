import { expect, test } from 'vitest';
import { joined, lanesOf, pathOf, valueAt } from '../../../../src/web/ui/plot/lanes.js';

const MINUTE = 60_000;
const SPAN = { from: 0, to: 100 * MINUTE };

/** `values` is by minute. */
const series = (name, values, more) => ({
  kind: 'data',
  name,
  points: Object.entries(values).map(([minute, value]) => [minute * MINUTE, value]),
  ...more,
});
const grouping = (...all) => lanesOf(all, SPAN).map((lane) => lane.series.map(({ name }) => name).join('+'));
const drawn = (one) => pathOf(one, lanesOf([one], SPAN)[0], SPAN);

test('fields share a scale only with the same unit, and if neither is flattened', () => {
  const [celsius, watts] = [{ unit: '°C' }, { unit: 'W' }];
  expect(
    grouping(
      series('room', { 0: 18, 50: 21 }, celsius),
      series('power', { 0: 0, 50: 3000 }, watts),
      series('target', { 0: 20 }, celsius),
      series('flue', { 0: 200, 50: 205 }, celsius),
      series('standby', { 0: 1, 50: 2 }, watts),
      series('count', { 0: 1 }),
      series('other', { 0: 1 }),
    ),
  ).toEqual(['room+target', 'power', 'flue', 'standby', 'count', 'other']);
});

test("an output's two levels share a lane, and a field that was never known has none", () => {
  const levels = [series('fan', { 0: 40 }, { kind: 'wanted' }), series('fan', { 0: null }, { kind: 'reported' })];
  expect(grouping(series('lux', { 0: null }), ...levels)).toEqual(['fan+fan']);
});

test('a value holds until the next, and null is a gap', () => {
  const litres = series('litres', { 10: 0, 20: 5, 30: null, 50: 10 });
  expect(drawn(litres)).toBe('M100 100H200V50H300M500 0H1000');
  expect([5, 15, 40, 99].map((minute) => valueAt(litres, minute * MINUTE))).toEqual([null, 0, null, 10]);
});

test('samples are joined, but not across a silence', () => {
  const rate = series('rate', { 1: 0, 2: 10, 3: 0, 60: 5 }, { kind: 'event' });
  expect(drawn(rate)).toBe('M10 100h0L20 0L30 100M600 50h0');
  expect([4, 30].map((minute) => valueAt(rate, minute * MINUTE))).toEqual([0, null]);
});

test('a constant and a level of text are drawn too', () => {
  expect(drawn(series('target', { 0: 20 }))).toBe('M0 50H1000');
  expect(drawn(series('mode', { 0: 'eco', 50: 'heat' }, { kind: 'wanted' }))).toBe('M0 100H500V0H1000');
});

test('what has scrolled out of the span no longer sets the scale', () => {
  const [lane] = lanesOf([series('n', { 0: 900, 10: 1, 60: 2 })], { ...SPAN, from: 50 * MINUTE });
  expect(lane.range).toEqual([1, 2]);
});

test('nor does a default that was replaced at once', () => {
  const target = {
    kind: 'data',
    name: 'target',
    points: [
      [0, null],
      [0, 16],
      [3, 20],
      [MINUTE, 21],
    ],
  };
  expect(lanesOf([target], SPAN)[0].range).toEqual([20, 21]);
});

test('the recent end is added to a plot, unless it is older than the plot', () => {
  const whole = { from: 0, to: 10 * MINUTE, series: [series('n', { 0: 1 })] };
  const recent = { from: 10 * MINUTE, to: 12 * MINUTE, series: [series('n', { 10: 1, 11: 2 })] };
  expect(joined(whole, recent)).toEqual([series('n', { 0: 1, 10: 1, 11: 2 })]);
  expect(joined({ ...whole, to: 20 * MINUTE }, recent)).toEqual(whole.series);
});
