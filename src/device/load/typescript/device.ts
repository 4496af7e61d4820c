import { realpathSync } from 'node:fs';
import { createRequire, isBuiltin } from 'node:module';
import { dirname, resolve } from 'node:path';
import { compileFunction } from 'node:vm';
import type { Message } from 'esbuild';
import { requirePackage } from '../../commonjs.js';
import { compileDevice } from '../../compile/device.js';
import type { Device } from '../../device.js';
import { formatDuration } from '../../duration.js';
import { DeviceError, type Place, type Problem } from '../../problem.js';
import type { Location } from '../../time/location.js';
import { addChecks, CHECK } from '../../watchdog/loop-checks.js';
import { supervise } from '../../watchdog/supervise.js';
import { timersFor } from '../../watchdog/timers.js';
import { Watchdog } from '../../watchdog/watchdog.js';
import { importedFiles } from '../imported-files.js';
import type { LoadOptions } from '../read.js';
import { type Bundle, deviceSources, needsExpanding } from '../source.js';
import { explainCompilerFailure } from './compiler-failure.js';
import { deviceImports, LINKS, type Links, linkPackage, META, OWN } from './imports.js';
import { Script, withSourcePlaces } from './stack.js';

const { build, stop } = requirePackage('esbuild');

const ENTRY = '<device>';
const TIME_LIMIT = 60_000;
/** What can run for ever with no loop in the file: a regular expression that repeats a group, or one or code made from text. */
const UNCHECKED = /\/[^/\n]*\)[*+{][^/\n]*\/|\b(?:RegExp|eval|Function)\(/;
const NO_DEFAULT =
  'the file has no default export; end it with "export default defineDevice({ ... })". ' +
  'If it is no device, start its name with _ or move it to a subfolder';

/** A device file: as the user named it, and where it really is. */
interface File {
  readonly named: string;
  readonly path: string;
}

/** Holds each device's source map for as long as the device is in use. */
const scripts = new WeakMap<Device, Script>();
let building = 0;

function placeIn(file: File, path: string, line: number, column: number): Place {
  return { file: path === file.path ? file.named : path, line, column };
}

function buildProblem(file: File, { text, location }: Message): Problem {
  const whole = { file: file.named };
  if (location === null) return { place: whole, message: text };
  if (location.file.endsWith(ENTRY)) return { place: whole, message: /"default"$/.test(text) ? NO_DEFAULT : text };
  // esbuild counts bytes, and editors count characters.
  const column = Buffer.from(location.lineText).subarray(0, location.column).toString().length + 1;
  const place = placeIn(file, resolve(dirname(file.path), location.file), location.line, column);
  return { place, message: text.replace('"package:', '"') };
}

async function bundle(file: File, links: Links, late: Promise<never>): Promise<Bundle> {
  const folder = dirname(file.path);
  building++;
  try {
    const built = build({
      stdin: {
        contents: `import device from ${JSON.stringify(file.path)}; ${LINKS}.exported = device;`,
        sourcefile: ENTRY,
        resolveDir: folder,
      },
      absWorkingDir: folder,
      outfile: `${file.path}.js`,
      write: false,
      bundle: true,
      format: 'esm',
      platform: 'node',
      target: `node${process.versions.node}`,
      // Code that is not a module cannot use `import()`, so that becomes `require`.
      supported: { 'dynamic-import': false },
      define: { 'import.meta': META },
      // Diagrams and history show a function by its name.
      keepNames: true,
      sourcemap: 'external',
      sourcesContent: false,
      logLevel: 'silent',
      plugins: [deviceImports(links)],
    });
    const [map, code] = (await Promise.race([built, late])).outputFiles;
    // Sorted, so that the same files give the same bundle whichever of them was read first.
    const [packages, files] = [Object.keys(links.modules).sort(), links.files.toSorted()];
    return { path: file.path, code: code?.text ?? '', sourceMap: map?.text ?? '', packages, files };
  } catch (error) {
    if (!(error instanceof Error && 'errors' in error && Array.isArray(error.errors)))
      throw new DeviceError(
        error instanceof DeviceError
          ? error.problems
          : [{ place: { file: file.named }, message: explainCompilerFailure(error) }],
      );
    // `detail` is what a plugin threw.
    const problemsOf = (message: Message): readonly Problem[] =>
      message.detail instanceof DeviceError ? message.detail.problems : [buildProblem(file, message)];
    throw new DeviceError(error.errors.flatMap(problemsOf));
  } finally {
    // Its process would hold tens of megabytes for ever.
    if (--building === 0) await stop();
  }
}

/** The innermost line of the device file in an error's stack. */
function thrownAt(file: File, error: unknown): Place {
  const frames =
    error instanceof Error
      ? withSourcePlaces(error.stack ?? '')
          .split(`${file.path}:`)
          .slice(1)
      : [];
  const [, line, column] = frames.map((frame) => /^(\d+):(\d+)/.exec(frame)).find(Boolean) ?? [];
  return line === undefined ? { file: file.named } : placeIn(file, file.path, Number(line), Number(column));
}

function watchdogFor({ code, packages }: Bundle): Watchdog {
  const watchdog = new Watchdog();
  const required = [...code.matchAll(/\b_*require\("([^"]+)"\)/g)].map(([, name = '']) => name);
  watchdog.packages = [...packages, ...required].filter((name) => !OWN.test(name));
  watchdog.unchecked = watchdog.packages.some((name) => !isBuiltin(name)) || UNCHECKED.test(code);
  return watchdog;
}

/** Runs the code as a function. Unlike a module, which Node keeps for ever, a function is freed after a reload. */
function run(file: File, code: string, script: Script, links: Links): Promise<void> {
  const scope = {
    ...timersFor(script.watchdog),
    [CHECK]: script.watchdog.check,
    [LINKS]: links,
    require: createRequire(file.path),
    __filename: file.path,
    __dirname: dirname(file.path),
  };
  const body = `'use strict'; return (async () => {\n${addChecks(code)}\n})();`;
  return compileFunction(body, Object.keys(scope), { filename: script.name })(...Object.values(scope));
}

/** Runs the bundle that `prepare` gives, once that has filled `links`, and gives the device that it exports. */
async function evaluate(
  file: File,
  timeLimit: number,
  options: LoadOptions,
  prepare: (links: Links, late: Promise<never>) => Promise<Bundle>,
): Promise<Device> {
  const { named } = file;
  const links: Links = { modules: {}, files: [] };
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<never>((_, reject) => {
    const message = `the file is still loading after ${formatDuration(timeLimit)}; move what it awaits into a sensor or a handler`;
    timer = setTimeout(() => reject(new DeviceError([{ place: { file: named }, message }])), timeLimit);
  });
  try {
    const source = await prepare(links, late);
    const script = new Script(file.path, source.sourceMap, watchdogFor(source));
    await Promise.race([run(file, source.code, script, links), late]);
    const { exported } = links;
    const { device: compiled, blueprints = [] } = needsExpanding(exported)
      ? (await import('../../blueprints/expand.js')).compileExpanded(
          exported,
          named,
          undefined,
          options,
          source.blueprints,
        )
      : { device: compileDevice(exported, named, undefined, options.location) };
    const device = supervise(compiled, script.watchdog);
    scripts.set(device, script);
    importedFiles.set(device, [...source.files, ...(importedFiles.get(compiled) ?? [])]);
    deviceSources.set(device, blueprints.length === 0 ? source : { ...source, blueprints });
    return device;
  } catch (error) {
    if (error instanceof DeviceError) throw error;
    throw new DeviceError([{ place: thrownAt(file, error), message: String(error) }]);
  } finally {
    clearTimeout(timer);
  }
}

/**
 * Compiles and runs a TypeScript or JavaScript file, and gives the device that it exports.
 * @param timeLimit Milliseconds after which a file that still awaits something is given up.
 */
export async function importDevice(named: string, timeLimit = TIME_LIMIT, options: LoadOptions = {}): Promise<Device> {
  const file = { named, path: realpathSync(named) };
  return evaluate(file, timeLimit, options, (links, late) => bundle(file, links, late));
}

/** Runs what was compiled earlier. It needs the packages that the file imports, and none of the user's files. */
export function importBundle(source: Bundle, named: string, location?: Location): Promise<Device> {
  return evaluate({ named, path: source.path }, TIME_LIMIT, { location }, async (links, late) => {
    await Promise.race([Promise.all(source.packages.map((target) => linkPackage(links, target))), late]);
    return source;
  });
}
