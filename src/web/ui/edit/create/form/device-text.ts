import type { BlueprintForm, FormField } from '../../../../../device/blueprints/form.js';
import { parseDuration } from '../../../../../device/duration.js';
import { removeValue, setValue, sourceOf, type WriteStyle } from '../../yaml/edit.js';
import { EditRefused, isBlank, isList, isRecord, valueAt, type YamlPath, type YamlValue } from '../../yaml/source.js';
import { inline } from '../../yaml/write.js';

const TOP_KEYS = ['name', 'description', 'use', 'location', 'with'];

/** The name of a device, from what a person would call it: "Küche, Licht 2" is `kuche-licht-2`. */
export const nameFrom = (typed: string): string =>
  typed
    .toLowerCase()
    .replaceAll('ß', 'ss')
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/[^\w-]+/g, '-')
    .replace(/-+/g, '-')
    .replace(/^[_-]+|-$/g, '')
    .slice(0, 100);

export const usingText = (name: string, blueprint: string): string =>
  `name: ${inline(name)}\nuse: ${inline(blueprint)}\n`;

export const blankText = (name: string): string => `name: ${inline(name)}\ninitial: idle\nstates:\n  idle:\n`;

/** A form's defaults and examples come as JSON. */
export const plainValue = (value: unknown): YamlValue | undefined => value as YamlValue | undefined;

/** Milliseconds, or undefined if it is no duration. */
export function lengthOf(value: YamlValue | undefined): number | undefined {
  try {
    return typeof value === 'string' ? parseDuration(value) : undefined;
  } catch {
    return undefined;
  }
}

/** `value`, or undefined where writing it would only repeat the default. */
export function unlessDefault(field: FormField, value: YamlValue | undefined): YamlValue | undefined {
  const usual = plainValue(field.default);
  const isSameLength =
    field.type === 'duration' && lengthOf(value) !== undefined && lengthOf(value) === lengthOf(usual);
  return isSameLength || JSON.stringify(value) === JSON.stringify(usual) ? undefined : value;
}

/** A parameter has a line, and so has each of several sensors, actions or periods. */
function styleFor({ params }: BlueprintForm, value: YamlValue | undefined): WriteStyle {
  const isLong = isList(value) && value.some(isRecord);
  return {
    order: (map) => (map.length === 0 ? TOP_KEYS : map.length === 1 ? params.map(({ name }) => name) : []),
    block: (path) => path[0] === 'with' && path.length <= (isLong ? 2 : 1),
  };
}

/** Writes only the parts of `next` that differ from what is at `path`, so that comments inside it stay. */
function patched(text: string, path: YamlPath, next: YamlValue | undefined, style: WriteStyle): string {
  const old = valueAt(sourceOf(text).value, path);
  if (next === undefined) return removeValue(text, path);
  if (isRecord(old) && isRecord(next) && Object.keys(old)[0] === Object.keys(next)[0]) {
    const keys = new Set([...Object.keys(next), ...Object.keys(old)]);
    return [...keys].reduce((so, key) => patched(so, [...path, key], next[key], style), text);
  }
  if (!isList(old) || !isList(next) || next.length === 0) return setValue(text, path, next, style);
  if (next.length === old.length || next.length === old.length + 1) {
    const isAppended = old.every((item, at) => JSON.stringify(item) === JSON.stringify(next[at]));
    if (isAppended || next.length === old.length)
      return next.reduce<string>((so, item, at) => patched(so, [...path, at], item, style), text);
  }
  const gone = old.findIndex((_, at) => JSON.stringify(old.toSpliced(at, 1)) === JSON.stringify(next));
  return gone < 0 ? setValue(text, path, next, style) : removeValue(text, [...path, gone]);
}

/** The text with one value changed, or without it. Throws `EditRefused` where that cannot be done safely. */
export function withValueAt(text: string, form: BlueprintForm, path: YamlPath, value: YamlValue | undefined): string {
  const changed = patched(text, path, value, styleFor(form, value));
  // A key with nothing after it says the same, but looks forgotten.
  const blank = value === null ? sourceOf(changed).trail(path).at(-1) : undefined;
  if (blank !== undefined && isBlank(blank.node)) {
    const at = sourceOf(changed).mark.length + blank.end;
    return `${changed.slice(0, at)} null${changed.slice(at)}`;
  }
  const left = valueAt(sourceOf(changed).value, ['with']);
  const isEmpty = left === null || (isRecord(left) && Object.keys(left).length === 0);
  return isEmpty && path[0] === 'with' && !changed.includes('#') ? removeValue(changed, ['with']) : changed;
}

export function isYaml(text: string): boolean {
  try {
    return sourceOf(text) !== undefined;
  } catch (error) {
    if (error instanceof EditRefused) return false;
    throw error;
  }
}

/** Whether the value is a `!secret`, or holds one. */
export function holdsTag(text: string, path: YamlPath): boolean {
  const source = sourceOf(text);
  const holds = (node: ReturnType<typeof source.nodeAt>): boolean =>
    node?.tag?.startsWith('!') === true || source.entries(node).some((entry) => holds(entry.node));
  return holds(source.nodeAt(path));
}

/** Which of `paths` a message of the check is about, if any. */
export function pathOfMessage(
  text: string,
  paths: readonly YamlPath[],
  { line, column = 1, message }: { readonly line?: number; readonly column?: number; readonly message: string },
): YamlPath | undefined {
  const source = sourceOf(text);
  let offset = 0;
  for (let at = 1; at < (line ?? 0); at++) offset = source.nextLine(offset);
  offset += column - 1;
  const written = paths.find((path) => {
    const entry = source.trail(path)[path.length - 1];
    return line !== undefined && entry !== undefined && entry.start <= offset && offset <= entry.end;
  });
  const missing = /^the parameter "(\w+)" .* is missing/.exec(message)?.[1];
  // A missing parameter is blamed on `with`, which may begin where its first value does.
  const absent = paths.find((path) => path[1] === missing && source.trail(path).length < path.length);
  return (missing && absent) || written || paths.find((path) => path[0] === 'location' && /\blocation\b/.test(message));
}
