import type { ComponentChildren } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import { counted } from '../../widgets/format.js';
import { changesBetween, linesOf } from './difference.js';

interface ShownLine {
  readonly kind: 'same' | 'removed' | 'added';
  readonly number: number;
  readonly text: string;
  /** The line that it replaces, or that replaces it. */
  readonly other?: string;
}

/** Unchanged lines that are shown on each side of a change. */
const CONTEXT = 2;

function shownLines(oldText: string, nextText: string): ShownLine[] {
  const old = linesOf(oldText);
  const shown: ShownLine[] = [];
  let [at, number] = [0, 1];
  const end = old.at(-1) === '' ? old.length - 1 : old.length;
  for (const { from, to, lines } of [...changesBetween(oldText, nextText), { from: end, to: end, lines: [] }]) {
    for (const text of old.slice(at, from)) shown.push({ kind: 'same', number: number++, text });
    const gone = oldText === '' ? [] : old.slice(from, to);
    const paired = gone.length === lines.length;
    for (const [index, text] of gone.entries())
      shown.push({ kind: 'removed', number: from + index + 1, text, other: paired ? lines[index] : undefined });
    for (const [index, text] of lines.entries())
      shown.push({ kind: 'added', number: number++, text, other: paired ? gone[index] : undefined });
    at = to;
  }
  return shown;
}

/** A line, with the words marked in which it differs from the other. */
function LineText({ text, other }: Pick<ShownLine, 'text' | 'other'>): ComponentChildren {
  if (other === undefined) return text;
  const [own = [], others = []] = [text, other].map((line): string[] => line.match(/\w+(?:\.\d+)?|\W/gu) ?? []);
  const shorter = Math.min(own.length, others.length);
  let [head, tail] = [0, 0];
  while (head < shorter && own[head] === others[head]) head++;
  while (tail < shorter - head && own.at(-1 - tail) === others.at(-1 - tail)) tail++;
  return (
    <>
      {own.slice(0, head).join('')}
      <mark>{own.slice(head, own.length - tail).join('')}</mark>
      {own.slice(own.length - tail).join('')}
    </>
  );
}

const LOOKS = { same: ['span', '', ' '], removed: ['del', 'bad', '−'], added: ['ins', 'good', '+'] } as const;

/** What turns `old` into `next`. The whole of both is one click away. */
export function Difference({ title, old, next }: { title: string; old: string; next: string }): ComponentChildren {
  const [whole, setWhole] = useState(false);
  const all = useMemo(() => shownLines(old, next), [old, next]);
  const count = (wanted: ShownLine['kind']): number => all.filter(({ kind }) => kind === wanted).length;
  const near = all.map((_, at) =>
    all.slice(Math.max(0, at - CONTEXT), at + CONTEXT + 1).some(({ kind }) => kind !== 'same'),
  );
  const summary = `${counted(count('added'), 'line')} added, ${count('removed')} removed`;
  return (
    <section class="difference" aria-label={title}>
      <header>
        <h3>{title}</h3>
        <span class="muted">{old === next ? 'no difference' : summary}</span>
        {near.includes(false) && (
          <button type="button" class="link" onClick={() => setWhole(!whole)}>
            {whole ? 'Changes only' : 'Whole file'}
          </button>
        )}
      </header>
      <ol>
        {all.map((line, at) => {
          if (!whole && !near[at]) return undefined;
          const [Text, tone, sign] = LOOKS[line.kind];
          return (
            <li key={at} class={`${tone} ${!whole && near[at - 1] === false ? 'after-gap' : ''}`}>
              <span class="line-number">
                {line.number} {sign}
              </span>
              <Text>
                <LineText {...line} />
              </Text>
            </li>
          );
        })}
      </ol>
    </section>
  );
}
