import {
  autocompletion,
  type Completion,
  type CompletionContext,
  type CompletionResult,
  insertCompletionText,
  pickedCompletion,
} from '@codemirror/autocomplete';
import type { Extension } from '@codemirror/state';
import { type EditorView, hoverTooltip, type Tooltip } from '@codemirror/view';
import { parseDocument } from 'yaml';
import type { CompletionData } from '../../../api/edit/completion/data.js';
import { getJson } from '../../client/api.js';
import { listFiles, readFile } from '../draft/files.js';
import { placeAt, valueIn } from './cursor.js';
import type { Suggestion } from './own-names.js';
import { helpAt, suggestionsAt, type Vocabulary } from './suggestions.js';

/** The whole text is parsed for each suggestion. Beyond this many characters, that would hold up typing. */
const LONGEST_TEXT = 100_000;

let shipped: CompletionData | undefined;

async function ownBlueprint(name: string): Promise<[string, CompletionData['blueprints'][string]]> {
  const file: unknown = parseDocument((await readFile(name))?.text ?? '', { logLevel: 'silent' }).toJS();
  return [name, { description: valueIn(file, 'description')?.toString(), params: valueIn(file, 'params') }];
}

async function fetchVocabulary(): Promise<Vocabulary> {
  const [data, { files }] = await Promise.all([shipped ?? getJson<CompletionData>('ui/edit/completion'), listFiles()]);
  shipped = data;
  const own = await Promise.allSettled(
    files.flatMap(({ name, kind }) => (kind === 'blueprint' ? ownBlueprint(name) : [])),
  );
  const loaded = own.flatMap((one) => (one.status === 'fulfilled' ? [one.value] : []));
  const blueprints = { ...data.blueprints, ...Object.fromEntries(loaded) };
  return { ...data, blueprints, machines: files.flatMap(({ device }) => device ?? []) };
}

/** One that was asked for replaces the word at the cursor. Otherwise only the rest of a key is replaced. */
function completionOf({ label, detail, info, first, suffix = '' }: Suggestion, asked: boolean): Completion {
  function apply(view: EditorView, picked: Completion, from: number, to: number): void {
    const indent = ' '.repeat(from - view.state.doc.lineAt(from).from + 2);
    const rest =
      (asked ? /^\w*(-[A-Za-z]\w*)*/ : /^[\w-]*(?= *:)/).exec(view.state.sliceDoc(to, to + 100))?.[0].length ?? 0;
    const change = insertCompletionText(view.state, label + suffix.replace('\n', `\n${indent}`), from, to + rest);
    view.dispatch({ ...change, annotations: pickedCompletion.of(picked) });
  }
  return { label, detail, info, apply, boost: first ? 1 : 0, type: suffix === '' ? undefined : 'continued' };
}

/** Completes keys, names and expressions, and explains the key under the pointer. */
export function deviceCompletion(): Extension {
  let fetching: Promise<Vocabulary | undefined> | undefined;
  function vocabulary(): Promise<Vocabulary | undefined> {
    // After a failure, the next keystroke asks again.
    fetching ??= fetchVocabulary().catch(() => (fetching = undefined));
    return fetching;
  }
  vocabulary();

  async function complete({ state, pos, explicit }: CompletionContext): Promise<CompletionResult | null> {
    const known = await vocabulary();
    const place = state.doc.length > LONGEST_TEXT ? undefined : placeAt(state.doc.toString(), pos);
    if (known === undefined || place === undefined) return null;
    const { replaces, options, inExpression } = suggestionsAt(place, known);
    // A list that opens unasked takes the next Enter, so it waits for a letter wherever a line may end.
    const expected = inExpression ? /(^|\.)$/.test(place.typed) : place.part === 'value' || place.inFlow;
    if (!explicit && replaces === 0 && !expected) return null;
    const word = state.sliceDoc(pos - replaces, pos);
    if (!explicit && options.some(({ label, suffix }) => label === word && !suffix)) return null;
    return { from: pos - replaces, options: options.map((option) => completionOf(option, explicit)) };
  }

  async function explain({ state }: EditorView, pos: number): Promise<Tooltip | null> {
    const known = await vocabulary();
    const word = state.doc.length > LONGEST_TEXT ? null : state.wordAt(pos);
    const place = word && placeAt(state.doc.toString(), word.to);
    const textContent = known && place && helpAt(place, known);
    if (!word || !textContent) return null;
    const dom = Object.assign(document.createElement('div'), { className: 'key-help', textContent });
    return { pos: word.from, end: word.to, above: true, create: () => ({ dom }) };
  }

  return [
    autocompletion({ override: [complete], icons: false, activateOnCompletion: ({ type }) => type === 'continued' }),
    hoverTooltip(explain, { hideOnChange: true }),
  ];
}
