import { readdirSync, readFileSync, statSync } from 'node:fs';
import { basename, dirname, isAbsolute, join } from 'node:path';
import { z } from 'zod';
import { ConfigNode, Findings, isMap } from '../../device/compile/config-node.js';
import type { Device } from '../../device/device.js';
import { isDeviceFile, type LoadOptions, loadDevice } from '../../device/load/devices.js';
import { fileText } from '../../device/load/text.js';
import { blameCommas } from '../../device/load/yaml/commas.js';
import { readYaml, type YamlDocument } from '../../device/load/yaml/document.js';
import { causeOf, DeviceError, type Place } from '../../device/problem.js';
import { name, names, readBy } from '../../device/schema/pieces.js';
import type { Location } from '../../device/time/location.js';
import { zoneNamed } from '../replay/recording/local-time.js';
import type { Timestamp } from '../replay/recording/timestamp.js';
import { DEFAULT_START, parseStart } from '../simulate/start-time.js';
import { anything, type ScenarioSetup } from './expectation.js';
import { readStep, type ScenarioStep } from './step.js';
import { loadSubject } from './subject.js';

const SCENARIO_FILE = /\.test\.ya?ml$/i;
const MAX_BYTES = 1024 * 1024;

export interface Scenario {
  readonly name: string;
  readonly place?: Place;
  /** The file's, unless it gives the blueprint under test other parameters. */
  readonly devices: readonly Device[];
  readonly start: Timestamp;
  readonly timezone: string;
  readonly relays: ScenarioSetup['relays'];
  readonly steps: readonly ScenarioStep[];
}

export interface ScenarioFile {
  /** The first is the one under test. */
  readonly devices: readonly Device[];
  readonly scenarios: readonly Scenario[];
}

const SETTINGS = {
  start: readBy(parseStart).optional(),
  timezone: readBy(zoneNamed).optional(),
  relays: z.enum(['outputs', 'all']).optional(),
};

function readScenario(
  node: ConfigNode,
  devices: readonly Device[],
  defaults: Pick<Scenario, 'start' | 'timezone' | 'relays'>,
): Scenario {
  const mistakes = node.findings.count;
  const own = node.read({ name, with: anything.optional(), ...SETTINGS, steps: anything });
  const { start = defaults.start, timezone = defaults.timezone, relays = defaults.relays } = own;
  const steps = node
    .at('steps')
    .items()
    .map((step) => readStep(step, { devices, relays }));
  if (node.findings.count === mistakes && !steps.some((step) => step.expect !== undefined)) {
    node.report('this scenario expects nothing, so it proves nothing; add a step with "expect"');
  }
  return { name: own.name ?? '', place: node.place, devices, start, timezone, relays, steps };
}

const stem = (file: string): string =>
  basename(file)
    .replace(/(\.test)?\.[^.]+$/i, '')
    .toLowerCase();

/** The files of a folder that `wanted` accepts and that are named like `file`. */
function beside(file: string, wanted: (name: string) => boolean): string[] {
  const found = readdirSync(dirname(file)).filter((other) => wanted(other) && stem(other) === stem(file));
  return found.sort().map((other) => join(dirname(file), other));
}

export const isScenarioFile = (path: string): boolean => SCENARIO_FILE.test(path);

/** The scenario files among `paths`, directly inside those that are folders, and beside those that are devices. */
export function findScenarioFiles(paths: readonly string[]): string[] {
  const isScenario = (file: string): boolean => SCENARIO_FILE.test(file) && !/^[.#~]/.test(file);
  const files = paths.flatMap((path) => {
    const stats = statSync(path, { throwIfNoEntry: false });
    if (stats === undefined) throw new Error(`${path}: there is no such file or folder`);
    if (!stats.isDirectory()) return SCENARIO_FILE.test(path) ? [path] : beside(path, isScenario);
    return readdirSync(path)
      .filter(isScenario)
      .sort()
      .map((file) => join(path, file));
  });
  return [...new Set(files.map((file) => join(file)))];
}

function readScenarioFile(file: string): Buffer {
  try {
    const stats = statSync(file);
    if (!stats.isFile()) throw new Error('it is not a regular file');
    if (stats.size > MAX_BYTES) throw new Error('a scenario file cannot be larger than 1 MiB; split it');
    return readFileSync(file);
  } catch (error) {
    throw new DeviceError([{ place: { file }, message: causeOf(error) }]);
  }
}

/** Reads a `*.test.yaml` file and loads its devices. Every mistake in it is thrown in one `DeviceError`. */
export async function loadScenarios(file: string, location?: Location): Promise<ScenarioFile> {
  return parseScenarios(fileText(readScenarioFile(file), file), file, { location });
}

/** As `loadScenarios`, for a text that `file` may not hold yet. */
export async function parseScenarios(text: string, file: string, options: LoadOptions): Promise<ScenarioFile> {
  const document = readYaml(text, file);
  return readScenarios(document, file, options).catch((error: unknown) =>
    Promise.reject(blameCommas(error, document.cuts)),
  );
}

async function readScenarios(
  { value, placeOf, problems, cuts }: YamlDocument,
  file: string,
  options: LoadOptions,
): Promise<ScenarioFile> {
  const findings = new Findings(file, placeOf);
  for (const problem of problems) findings.add(problem);
  // A payload takes any key, so `{ t: 18,5 }` would pass for 18.
  for (const { place, message, sure } of cuts) if (sure) findings.add({ place, message });
  const root = new ConfigNode(value, findings);
  if (value !== undefined && root.at('scenarios').value === undefined && Object.keys(value ?? {}).length === 0) {
    root.report('the file is empty; it needs "scenarios", a list with a name and steps for each');
  } else if (value !== undefined && (typeof value !== 'object' || Array.isArray(value))) {
    root.report('the file must start with "scenarios:", above the list of them');
  }
  findings.throwAny();

  const top = root.read({
    device: z.string().optional(),
    with: anything.optional(),
    others: names.optional(),
    ...SETTINGS,
    scenarios: anything,
  });
  const locate = (path: string): string => (isAbsolute(path) ? path : join(dirname(file), path));
  const [main, ...rivals] = top.device === undefined ? beside(file, isDeviceFile) : [locate(top.device)];
  if (main === undefined || rivals.length > 0) {
    root.report(
      `${main ? 'several device files are' : 'no device file is'} named like this one; say which with "device"`,
    );
  }
  findings.throwAny();

  // A map gives a blueprint its parameters, and the names of files are other devices, as under "others".
  const values = root.at('with');
  const others = isMap(values.value) || !root.has('with') ? [] : (values.parse(names) ?? []);
  const given = isMap(values.value) ? values : new ConfigNode(null, findings, ['with']);
  const devices = [await loadSubject(main ?? '', given, options)];
  for (const path of [...others, ...(top.others ?? [])].map(locate)) {
    const device = await loadDevice(path, options);
    if (devices.every((other) => other.name !== device.name)) devices.push(device);
    else root.at(root.has('others') ? 'others' : 'with').report(`two of the devices are named "${device.name}"`);
  }
  const { start = parseStart(DEFAULT_START), timezone = 'UTC', relays = 'outputs' } = top;
  const list = root.at('scenarios');
  const scenarios: Scenario[] = [];
  for (const node of list.items()) {
    const own = node.has('with') ? await loadSubject(main ?? '', given, options, node.at('with')) : undefined;
    scenarios.push(readScenario(node, own ? [own, ...devices.slice(1)] : devices, { start, timezone, relays }));
  }
  if (scenarios.length === 0 && findings.count === 0) list.report('"scenarios" is empty');
  findings.throwAny();
  return { devices, scenarios };
}
