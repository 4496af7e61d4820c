// Interleaves the sides of a benchmark, and prints their medians.

const ROUNDS = Number(process.env.ROUNDS ?? 5);

export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];

/** Measures each side once a round. `measure` gives named figures; the result has the median of each, by side. */
export async function interleave(sides, measure) {
  const runs = new Map(sides.map((side) => [side, []]));
  for (let round = 0; round < ROUNDS; round++) {
    for (const side of sides) runs.get(side).push(await measure(side));
  }
  const medians = (all) => Object.keys(all[0]).map((name) => [name, median(all.map((run) => run[name]))]);
  return Object.fromEntries([...runs].map(([side, all]) => [side, Object.fromEntries(medians(all))]));
}

const show = (value) => (typeof value === 'number' ? Number(value.toPrecision(3)).toLocaleString('en') : (value ?? ''));

/** Prints a Markdown table. With `compared`, the last column is the first side's figure of that name over each other's. */
export function print(title, results, compared) {
  const [[firstSide, first]] = Object.entries(results);
  const names = Object.keys(first);
  const rows = Object.entries(results).map(([side, figures]) => [
    side,
    ...names.map((name) => show(figures[name])),
    ...(compared ? [`${show(first[compared] / figures[compared])}×`] : []),
  ]);
  const head = ['', ...names, ...(compared ? [`${firstSide} ÷ this`] : [])];
  const lines = [head, head.map(() => '---'), ...rows].map((cells) => `| ${cells.join(' | ')} |`);
  console.log(`\n### ${title}\n\n${lines.join('\n')}`);
}
