import { readFileSync, statSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { SHIPPED } from '../../../../device/blueprints/library.js';
import type { ConfigNode } from '../../../../device/compile/config-node.js';
import type { Device } from '../../../../device/device.js';
import { findDeviceFiles, YAML_FILE } from '../../../../device/load/files.js';
import { problemsOf } from '../../../../device/load/read.js';
import { causeOf, formatProblem, MAX_PROBLEMS, type Place, type Problem } from '../../../../device/problem.js';
import { buildMachine } from '../../../../runtime/machines/build-machine.js';
import { holdsScenarios } from '../files/names.js';
import { guardedParts, guessingParts, refusalsOf } from '../refusals/refusals.js';
import { type FileChange, isSameFile } from './change.js';
import {
  type Compiled,
  compileDisk,
  compileFile,
  OUT_OF_REACH,
  type ReadFile,
  readChanged,
  sandboxed,
} from './sandbox.js';

/** Lines and columns count from 1. */
export interface DraftProblem {
  /** The draft's name, or else the file that the draft would break. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  readonly message: string;
}

/** Whether a change may be made, and what it would make of the files. */
export interface ChangeVerdict {
  readonly problems: readonly DraftProblem[];
  readonly refusals: readonly DraftProblem[];
  /** Absent if the file is deleted, or holds scenarios. */
  readonly draft?: Compiled;
  /** The files that use it. */
  readonly users: readonly Compiled[];
  /** The files that it leaves as they are. */
  readonly others: readonly Compiled[];
  /** Reads as the draft may. */
  readonly read: ReadFile;
}

/** Points into the draft wherever that has a part in it, and names files as the editor does. */
export function placed(change: FileChange, { place, message }: Problem): DraftProblem {
  const shown = (file: string): string => (file.startsWith(SHIPPED) ? file : relative(change.folder, file));
  const places = [place, place?.usedAt, place?.blueprint].filter((one): one is Place => one !== undefined);
  const main = places.find(({ file }) => shown(file) === change.name) ?? place;
  const other = places.find((one) => one !== main);
  const beside = other?.line === undefined ? '' : ` (see line ${other.line} of ${shown(other.file)})`;
  const words = message.replaceAll(join(change.folder, '/'), '') + beside;
  return { file: main ? shown(main.file) : change.name, line: main?.line, column: main?.column, message: words };
}

/** A blueprint's mistake comes again for each of its users, and is listed once. */
function listed(change: FileChange, problems: readonly Problem[]): DraftProblem[] {
  const distinct = new Map<string, DraftProblem>();
  for (const problem of problems) {
    const key = formatProblem({ ...problem, place: problem.place && { ...problem.place, usedAt: undefined } });
    if (!distinct.has(key) && distinct.size < MAX_PROBLEMS) distinct.set(key, placed(change, problem));
  }
  return [...distinct.values()];
}

export const ranFrom = ({ running }: FileChange, file: string): FileChange['running'][number] | undefined =>
  running.find((one) => one.file !== undefined && resolve(one.file) === resolve(file));

/** The version of a file that runs, which may be older than the one on the disk. */
export async function compileRunning(change: FileChange, file: string): Promise<Compiled | undefined> {
  const yaml = ranFrom(change, file)?.yaml;
  return yaml && compileFile(change, file, () => Buffer.from(yaml.text), yaml.blueprints);
}

/** What someone with the disk has put in the file: what it holds, and while that is broken, what still runs from it. */
async function trustedIn(change: FileChange, file: string, disk: readonly Compiled[]): Promise<ConfigNode[]> {
  const onDisk = disk.find((one) => one.file === file);
  if (onDisk === undefined) return [];
  const versions = [onDisk];
  if (onDisk.device === undefined) {
    const chain = change.running
      .map(({ yaml }) => yaml?.blueprints ?? [])
      .find((used) => used.some((one) => one.file === file));
    const [own, ...inner] = chain?.slice(chain.findIndex((one) => one.file === file)) ?? [];
    const last = own
      ? await compileFile(change, file, () => Buffer.from(own.text), inner)
      : await compileRunning(change, file);
    if (last !== undefined) versions.push(last);
  }
  return versions.flatMap(({ definition }) => definition ?? []);
}

/** What the engine refuses, the daemon would refuse too. */
function engineProblems(device: Device, file: string): Problem[] {
  const neverRuns = (): never => {
    throw new Error('a draft is checked without being run');
  };
  try {
    buildMachine(device, {}, { createStep: neverRuns, ready: neverRuns });
    return [];
  } catch (error) {
    return [{ place: { file }, message: causeOf(error) }];
  }
}

/** A name stays with the file that has it, so that file may be saved while a copy of it lies beside it. */
function nameProblems(change: FileChange, draft: Compiled, others: readonly Compiled[]): Problem[] {
  const name = draft.isBlueprint ? undefined : draft.device?.name;
  if (name === undefined || ranFrom(change, draft.file)?.name === name) return [];
  const owner =
    change.running.find((one) => one.name === name) ??
    others.find(({ device, isBlueprint }) => !isBlueprint && device?.name === name);
  if (owner === undefined) return [];
  const message = `the name "${name}" is already that of ${owner.file ?? 'a device of the program'}; give this device another`;
  return [{ place: draft.definition?.at('name').place ?? { file: draft.file }, message }];
}

/** What a device in code makes of a file cannot be known without running it. One that is broken is judged by its text. */
function usedByCode(change: FileChange, file: string, code: readonly string[]): Problem[] {
  const mentions = (path: string): boolean => {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats?.isFile() === true && stats.size <= change.maxBytes && readFileSync(path).includes(change.name);
  };
  const user =
    change.running.find(({ yaml, imports }) => !yaml && imports.some((path) => isSameFile(path, file)))?.name ??
    code.find((path) => ranFrom(change, path) === undefined && mentions(path));
  const message = `${user} is written in code and uses this file, so it can only be changed on the disk`;
  return user === undefined ? [] : [{ place: { file }, message }];
}

async function scenarioProblems(change: FileChange, file: string, read: ReadFile): Promise<readonly Problem[]> {
  if (change.text === undefined) return [];
  const { parseScenarios } = await import('../../../../tools/scenario/file.js');
  return parseScenarios(change.text, file, sandboxed(change, read)).then(
    () => [],
    (error: unknown) => problemsOf(file, error),
  );
}

/** Compiles the draft and all that uses it, reading no secret, no code and no file that the browser may not name. */
export async function judge(change: FileChange): Promise<ChangeVerdict> {
  const file = join(change.folder, change.name);
  const all = findDeviceFiles(change.paths);
  const yaml = all.filter((path) => YAML_FILE.test(path));
  const disk = await compileDisk(change, yaml);
  const blueprints = disk.flatMap(({ reads }) => reads.slice(1));
  const read = readChanged(change, new Set(blueprints));
  const [problems, refusals]: [Problem[], Problem[]] = [[], []];
  const note = (found: readonly Problem[]): void => {
    for (const problem of found) (problem.message.includes(OUT_OF_REACH) ? refusals : problems).push(problem);
  };
  const rest = disk.filter((one) => one.file !== file);
  const uses = ({ reads }: Compiled): boolean => reads.some((path) => isSameFile(path, file));
  const others = rest.filter((one) => !uses(one));
  const users: Compiled[] = [];
  let draft: Compiled | undefined;

  if (holdsScenarios(change.name)) note(await scenarioProblems(change, file, read));
  else if (change.text === undefined) {
    const names = rest.filter(uses).map((one) => one.file);
    if (names.length > 0)
      note([{ place: { file }, message: `it is used by ${names.join(', ')}; change or delete that first` }]);
  } else {
    draft = await compileFile(change, file, read);
    for (const user of draft.device === undefined ? [] : rest.filter(uses))
      users.push(
        await compileFile(change, user.file, readChanged(change, new Set([...blueprints, resolve(user.file)]))),
      );
    for (const one of [draft, ...users]) {
      const { device, definition } = one;
      note(one.problems);
      if (device === undefined || definition === undefined) continue;
      note([...engineProblems(device, one.file), ...(one === draft ? nameProblems(change, one, rest) : [])]);
      const parts = guardedParts(device, definition, change.secretTopics);
      if (parts.length === 0) continue;
      const trusted = await trustedIn(change, one.file, disk);
      const refused = refusalsOf(parts, trusted);
      // Of a secret that the file does not use on the disk, not even the length is told.
      refusals.push(
        ...(refused.length > 0 ? refused : refusalsOf(guessingParts(definition, change.shortSecrets), trusted)),
      );
    }
  }
  refusals.push(
    ...usedByCode(
      change,
      file,
      all.filter((path) => !yaml.includes(path)),
    ),
  );

  return { problems: listed(change, problems), refusals: listed(change, refusals), draft, users, others, read };
}

/** What the daemon needs of a verdict: the other files that the change reaches, and the devices that it is about. */
export async function judgeInBrief(
  change: FileChange,
): Promise<Pick<ChangeVerdict, 'problems' | 'refusals'> & { affected: string[]; devices: string[] }> {
  const { problems, refusals, draft, users } = await judge(change);
  const affected = users.map(({ file }) => file);
  const before = [join(change.folder, change.name), ...affected].flatMap((file) => ranFrom(change, file)?.name ?? []);
  const after = [draft, ...users].flatMap((one) => (one?.isBlueprint ? [] : (one?.device?.name ?? [])));
  return { problems, refusals, affected, devices: [...new Set([...before, ...after])] };
}
