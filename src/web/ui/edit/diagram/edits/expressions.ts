import { isWithin } from '../../../../../device/state-path.js';
import { isList, isRecord, valueAt, type YamlPath, type YamlValue } from '../../yaml/source.js';
import { actionPaths } from './references.js';
import type { Sketch, SketchState } from './sketch.js';

const TEXT = String.raw`"(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'`;
const NAME = String.raw`state\.name\b`;
/** What may stand around a comparison without being part of either side. */
const BEFORE = String.raw`(?<=(?:^|[(\[,?:&|{])\s*)`;
const AFTER = String.raw`(?=\s*(?:$|[)\],?:&|}]))`;

/** Each form in which text is certainly a state's path. Other text comes last, so that nothing inside it is matched. */
const COMPARISON = new RegExp(
  [
    String.raw`${BEFORE}${NAME}\s*[=!]=\s*(?:${TEXT})${AFTER}`,
    String.raw`${BEFORE}(?:${TEXT})\s*[=!]=\s*${NAME}${AFTER}`,
    String.raw`${BEFORE}${NAME}\s+in\s*\[(?:\s*(?:${TEXT})\s*,?)*\s*\]${AFTER}`,
    String.raw`(?<![\w.])${NAME}\.startsWith\(\s*(?:${TEXT})\s*\)`,
    `(${TEXT})`,
  ].join('|'),
  'g',
);

/** A text of a state or a transition that may read `state.name`. In a template, only what is in `{{ }}` is an expression. */
export interface ExpressionPlace {
  readonly at: YamlPath;
  readonly text: string;
  readonly template: boolean;
}

export function stateReaders(sketch: Sketch): ExpressionPlace[] {
  const under = (
    at: YamlPath,
    expression: boolean,
    value: YamlValue | undefined = valueAt(sketch.top, at),
  ): ExpressionPlace[] => {
    if (isList(value)) return value.flatMap((item, index) => under([...at, index], expression, item));
    if (isRecord(value)) return Object.keys(value).flatMap((key) => under([...at, key], expression));
    if (typeof value !== 'string' || !value.includes('state.name')) return [];
    const template = value.includes('{{');
    return template || expression ? [{ at, text: value, template }] : [];
  };
  const keys = (at: YamlPath, expressions: readonly string[], templates: readonly string[]): ExpressionPlace[] =>
    [...expressions, ...templates].flatMap((key) => under([...at, key], expressions.includes(key)));
  return [
    ...sketch.states.flatMap(({ at }) => [
      ...keys(at, ['canEnter', 'canExit', 'outputs'], []),
      ...keys([...at, 'timeout'], [], ['after']),
    ]),
    ...sketch.transitions.flatMap((_, index) => keys(['transitions', index], ['when'], ['for'])),
    ...actionPaths(sketch).flatMap((at) => {
      const action = valueAt(sketch.top, at);
      if (!isRecord(action)) return [];
      // Home Assistant's `data` is made of templates.
      const expressions = ['when', 'set', 'key', ...(action.action === undefined ? ['data'] : [])];
      return keys(
        at,
        expressions,
        Object.keys(action).filter((key) => !expressions.includes(key)),
      );
    }),
  ];
}

/** The first text that reads `state.name` and quotes the state's name in a way that a rename does not follow. */
export function unsureReader(sketch: Sketch, { path, name }: SketchState): YamlPath | undefined {
  const rest = (place: ExpressionPlace): string =>
    withStatesMoved(place, (other) => (isWithin(other, path) ? '' : other));
  const quotes = (text: string): boolean =>
    text.match(new RegExp(TEXT, 'g'))?.some((literal) => literal.includes(name)) ?? false;
  return stateReaders(sketch).find((place) => quotes(rest(place)))?.at;
}

/** Rewrites each path that is compared with `state.name`. `moved` gives a path as it is after the rename. */
export function withStatesMoved({ text, template }: ExpressionPlace, moved: (path: string) => string): string {
  const literal = (written: string): string => {
    const quote = written.charAt(0);
    const path = written.slice(1, -1).replace(/\\(["'\\])/g, '$1');
    return moved(path) === path
      ? written
      : quote + moved(path).replace(new RegExp(`[\\\\${quote}]`, 'g'), '\\$&') + quote;
  };
  const expression = (code: string): string =>
    code.replace(COMPARISON, (match, other?: string) => other ?? match.replace(new RegExp(TEXT, 'g'), literal));
  return template ? text.replace(/\{\{.*?\}\}/gs, expression) : expression(text);
}
