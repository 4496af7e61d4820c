import { basename, dirname, join, resolve } from 'node:path';
import type { ConfigNode } from '../../../../device/compile/config-node.js';
import type { Device } from '../../../../device/device.js';
import { YAML_FILE } from '../../../../device/load/files.js';
import { type LoadOptions, problemsOf, readDeviceFile } from '../../../../device/load/read.js';
import { type BlueprintSource, NotADevice } from '../../../../device/load/source.js';
import { fileText } from '../../../../device/load/text.js';
import { loadYamlDevice } from '../../../../device/load/yaml/device.js';
import type { Problem } from '../../../../device/problem.js';
import { HttpError } from '../../http/answer.js';
import { DeviceFolder } from '../files/folder.js';
import { holdsScenarios, nameProblem } from '../files/names.js';
import { standInsFor } from '../refusals/definition.js';
import { type FileChange, isSameFile } from './change.js';

/** Gives the bytes of a file that a definition names. What it throws is shown at the place that names it. */
export type ReadFile = (file: string) => Buffer;

/** What became of one YAML file. No secret was read for it. */
export interface Compiled {
  readonly file: string;
  /** A blueprint's is made from its examples. */
  readonly device?: Device;
  readonly isBlueprint: boolean;
  /** What the compiler was given, if it came to that. */
  readonly definition?: ConfigNode;
  readonly problems: readonly Problem[];
  /** The user's files that it asked for, as absolute paths. The first is its own. */
  readonly reads: readonly string[];
}

/** Ends the words for a path that the browser may not have read. */
export const OUT_OF_REACH = 'so it can only be named on the disk';

/** For a blueprint's `sun`, as `ufsm check` has it. */
const SOMEWHERE = { latitude: 48.1, longitude: 11.5 };

/** Reads any YAML file, for definitions that were written on the disk. */
export const readAnywhere =
  ({ maxBytes }: FileChange): ReadFile =>
  (file) => {
    if (!YAML_FILE.test(file)) throw new Error('code is never run for a draft');
    return readDeviceFile(file, maxBytes);
  };

/** Reads the folder as the change would leave it, and beyond it only what is `known` from the disk to be a blueprint. */
export function readChanged(change: FileChange, known: ReadonlySet<string>): ReadFile {
  const folder = new DeviceFolder(change.folder, change.maxBytes);
  const changed = join(change.folder, change.name);
  const refused = (why: string): Error => new Error(`${why}, ${OUT_OF_REACH}`);
  const present = (bytes: Buffer | undefined): Buffer => {
    if (bytes === undefined) throw new Error('there is no such file');
    return bytes;
  };
  return (file) => {
    const name = basename(file);
    const isKnown = known.has(resolve(file));
    const isInside = resolve(dirname(file)) === resolve(change.folder);
    if (!isKnown && !isInside) throw refused('it is outside the device folder');
    if (!isKnown && (nameProblem(name) !== undefined || holdsScenarios(name)))
      throw refused('it is no YAML device or blueprint');
    try {
      // It throws for a link.
      const bytes = isKnown ? undefined : folder.read(name)?.bytes;
      if (isSameFile(file, changed)) return present(change.text === undefined ? undefined : Buffer.from(change.text));
      return isKnown ? readAnywhere(change)(file) : present(bytes);
    } catch (error) {
      throw error instanceof HttpError ? refused('it is a link, or no file that the editor may read') : error;
    }
  };
}

/** Loading options by which nothing is read but through `read`. */
export function sandboxed(change: FileChange, read: ReadFile, seen?: (definition: ConfigNode) => void): LoadOptions {
  const standIns = (definition: ConfigNode): Map<string, string> => {
    seen?.(definition);
    return standInsFor(definition);
  };
  return { location: change.location, maxBytes: change.maxBytes, sandbox: { read, standIns } };
}

/** With `stored`, the blueprints are those that a running device was made from. */
export async function compileFile(
  change: FileChange,
  file: string,
  read: ReadFile,
  stored?: readonly BlueprintSource[],
): Promise<Compiled> {
  const reads: string[] = [];
  const noting: ReadFile = (path) => {
    reads.push(resolve(path));
    return read(path);
  };
  let definition: ConfigNode | undefined;
  let isBlueprint = false;
  const options = sandboxed(change, noting, (root) => {
    definition = root;
  });
  try {
    const text = fileText(noting(file), file);
    const device = await loadYamlDevice(text, file, options, stored).catch((error: unknown) => {
      if (!(error instanceof NotADevice)) throw error;
      isBlueprint = true;
      return loadYamlDevice(
        text,
        file,
        { ...options, location: change.location ?? SOMEWHERE, with: 'examples' },
        stored,
      );
    });
    return { file, device, isBlueprint, definition, problems: [], reads };
  } catch (error) {
    return { file, isBlueprint, definition, problems: problemsOf(file, error), reads };
  }
}

/** The files on the disk as they were last compiled, with what was read for each. Only the draft changes as one types. */
let compiledBefore = new Map<string, { readonly stamp: string; readonly compiled: Compiled }>();

/** Every YAML file of the daemon, as it is on the disk. */
export async function compileDisk(change: FileChange, files: readonly string[]): Promise<Compiled[]> {
  const disk = readAnywhere(change);
  const contents = new Map<string, Buffer>();
  const read: ReadFile = (path) => {
    const bytes = contents.get(resolve(path)) ?? disk(path);
    contents.set(resolve(path), bytes);
    return bytes;
  };
  const stampOf = ({ reads }: Compiled): string =>
    JSON.stringify([change.location, reads.map((path) => attempt(() => read(path).toString('latin1')))]);
  const fresh: typeof compiledBefore = new Map();
  for (const file of files) {
    const old = compiledBefore.get(file);
    const compiled = old && old.stamp === stampOf(old.compiled) ? old.compiled : await compileFile(change, file, read);
    fresh.set(file, { stamp: stampOf(compiled), compiled });
  }
  compiledBefore = fresh;
  return [...fresh.values()].map(({ compiled }) => compiled);
}

function attempt(work: () => string): string | undefined {
  try {
    return work();
  } catch {
    return undefined;
  }
}
