import { EditRefused } from '../../yaml/source.js';
import { setKey } from './keys.js';
import { recordOf, resolveState, type Sketch, sketchOf, textOf } from './sketch.js';

/** The paths in which running machines may be stored: the states of the text as it was last saved. */
export function savedStates(saved: string | undefined): string[] {
  try {
    return saved === undefined ? [] : sketchOf(saved).states.map(({ path }) => path);
  } catch (error) {
    if (error instanceof EditRefused) return [];
    throw error;
  }
}

function renamesOf(sketch: Sketch): Map<string, string | undefined> {
  const written = Object.entries(recordOf(sketch.top.renamed));
  return new Map(written.map(([old, name]) => [old, resolveState(sketch, textOf(name))]));
}

/** Where `renamed` takes a stored path, as the daemon reads it: the children of a state follow it. */
function follow(renames: ReadonlyMap<string, string | undefined>, stored: string): string {
  for (let end = stored.length; end > 0; end = stored.lastIndexOf('.', end - 1)) {
    const current = renames.get(stored.slice(0, end));
    if (current !== undefined) return current + stored.slice(end);
  }
  return stored;
}

/** The path under which a state of the draft was saved, if it was. */
export function savedPathOf(sketch: Sketch, path: string, saved: readonly string[]): string | undefined {
  const renames = renamesOf(sketch);
  const origins = saved.filter((stored) => follow(renames, stored) === path);
  // A state that was renamed to the name of a deleted one is not that one.
  return origins.find((stored) => stored !== path) ?? origins[0];
}

/** Drops the entries whose old name is a state again, which the compiler refuses. */
export function withoutStaleRenames(text: string, saved: readonly string[]): string {
  const sketch = sketchOf(text);
  let edited = text;
  for (const [old, current] of renamesOf(sketch)) {
    if (!sketch.states.some(({ path }) => path === old)) continue;
    if (current !== undefined && current !== old && saved.includes(old))
      throw new EditRefused(
        `A machine that is now in "${old}" would stay there, and not move to "${current}". Save first; then the name is free.`,
      );
    edited = setKey(edited, ['renamed', old], undefined);
  }
  return edited;
}

/** Says that the state saved as `stored` is now `path`, unless that goes without saying. */
export function withRename(text: string, stored: string, path: string): string {
  const renames = renamesOf(sketchOf(text));
  const written = renames.get(stored);
  renames.delete(stored);
  if (follow(renames, stored) === path) return setKey(text, ['renamed', stored], undefined);
  return written === path ? text : setKey(text, ['renamed', stored], path);
}
