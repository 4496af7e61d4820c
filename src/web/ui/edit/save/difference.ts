/** The lines of the old text from `from` up to `to`, counted from 0, become `lines`. */
export interface LineChange {
  readonly from: number;
  readonly to: number;
  readonly lines: readonly string[];
}

/** Texts that differ over more lines than this, multiplied, count as replaced in one piece. */
const MOST_CELLS = 4_000_000;

export const linesOf = (text: string): string[] => text.split('\n');

/** The fewest lines to remove and add, by the longest common subsequence. */
export function changesBetween(oldText: string, nextText: string): LineChange[] {
  const [old, next] = [linesOf(oldText), linesOf(nextText)];
  let start = 0;
  while (start < old.length && old[start] === next[start]) start++;
  let [oldEnd, nextEnd] = [old.length, next.length];
  while (oldEnd > start && nextEnd > start && old[oldEnd - 1] === next[nextEnd - 1])
    [oldEnd, nextEnd] = [oldEnd - 1, nextEnd - 1];
  const width = nextEnd - start + 1;
  const cells = width * (oldEnd - start + 1);
  if (cells > MOST_CELLS) return [{ from: start, to: oldEnd, lines: next.slice(start, nextEnd) }];

  // How many lines the two have in common from each pair of lines on.
  const table = new Uint16Array(cells);
  const cell = (i: number, j: number): number => (i - start) * width + j - start;
  const common = (i: number, j: number): number => table[cell(i, j)] ?? 0;
  for (let i = oldEnd - 1; i >= start; i--) {
    for (let j = nextEnd - 1; j >= start; j--)
      table[cell(i, j)] = old[i] === next[j] ? common(i + 1, j + 1) + 1 : Math.max(common(i + 1, j), common(i, j + 1));
  }

  const changes: LineChange[] = [];
  for (let [i, j] = [start, start]; i < oldEnd || j < nextEnd; i++, j++) {
    const [from, first] = [i, j];
    while (i < oldEnd && j < nextEnd && old[i] !== next[j]) {
      if (common(i + 1, j) >= common(i, j + 1)) i++;
      else j++;
    }
    if (i === oldEnd || j === nextEnd) [i, j] = [oldEnd, nextEnd];
    if (i > from || j > first) changes.push({ from, to: i, lines: next.slice(first, j) });
  }
  return changes;
}

const keyOf = (change: LineChange): string => JSON.stringify(change);

/** Two additions at one place clash, as does one at the edge of other changed lines: their order would be a guess. */
const clash = (a: LineChange, b: LineChange): boolean =>
  a.from === a.to || b.from === b.to ? a.from <= b.to && b.from <= a.to : a.from < b.to && b.from < a.to;

/** `base` with the changes of both. Undefined if they changed the same lines in different ways. */
export function merged(base: string, mine: string, theirs: string): string | undefined {
  const own = changesBetween(base, mine);
  const known = new Set(own.map(keyOf));
  const others = changesBetween(base, theirs).filter((change) => !known.has(keyOf(change)));
  if (others.some((other) => own.some((change) => clash(change, other)))) return undefined;
  let lines = linesOf(base);
  for (const { from, to, lines: added } of [...own, ...others].sort((a, b) => b.from - a.from))
    lines = [...lines.slice(0, from), ...added, ...lines.slice(to)];
  return lines.join('\n');
}
