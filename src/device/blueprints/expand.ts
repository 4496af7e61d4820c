import { basename } from 'node:path';
import { ConfigNode, Findings, isMap } from '../compile/config-node.js';
import { compileDevice } from '../compile/device.js';
import type { Device } from '../device.js';
import { importedFiles } from '../load/imported-files.js';
import type { LoadOptions } from '../load/read.js';
import { type BlueprintSource, isBlueprint, NotADevice } from '../load/source.js';
import { blameCommas } from '../load/yaml/commas.js';
import { readYaml, type YamlDocument } from '../load/yaml/document.js';
import { causeOf, DeviceError, type Path, type Place, type PlaceOf, quote } from '../problem.js';
import { deviceSchema } from '../schema/device.js';
import { describe } from '../schema/diagnostic.js';
import { exampleValues } from './examples.js';
import { fillDevice } from './fill.js';
import { SHIPPED } from './library.js';
import { type Params, readParams } from './params.js';
import { mapOf, nodeOf, type Piece, partsOf, pieceOf, placeIn } from './piece.js';
import { BlueprintReader } from './reader.js';
import { BLUEPRINT_KEYS, OVERRIDES } from './schema.js';
import { asLiteral, type ParamValue, readArguments } from './values.js';

/** Far more than any real chain. Objects in TypeScript can use each other with no file to show it. */
const MOST_USES = 16;

function rootOf(
  value: unknown,
  file: string | undefined,
  origin?: Pick<YamlDocument, 'placeOf' | 'problems'>,
): ConfigNode {
  const findings = new Findings(file, origin?.placeOf);
  for (const problem of origin?.problems ?? []) findings.add(problem);
  return new ConfigNode(value, findings);
}

/** Turns a device with `params` or `use` into one without. */
class Expansion {
  private uses = 0;
  /** Of each blueprint that was read. */
  readonly cuts: YamlDocument['cuts'][] = [];

  constructor(
    private readonly reader: BlueprintReader,
    /** The device's, which a blueprint sees as `params.name`. */
    private readonly name: ConfigNode,
  ) {}

  /** The keys of a file with those of the blueprints that it uses. `given` holds the values of its parameters. */
  expand(file: ConfigNode, given: ConfigNode | undefined): Map<string, Piece> {
    const params = readParams(file.at('params'));
    if (given === undefined) this.needValues(params);
    file.findings.throwAny();
    const values = new Map(readArguments(given ?? new ConfigNode(null, file.findings), params));
    given?.findings.throwAny();
    file.findings.throwAny();
    const root = this.built(file, values);
    if (!values.has('name')) {
      const param = { type: 'string', required: false, node: this.name } as const;
      values.set('name', { param, piece: asLiteral(pieceOf(this.name)), given: false });
    }
    // In a file with no parameters, "params" is a word like any other.
    const keys = file.has('params') ? fillDevice(root, values) : partsOf(pieceOf(root));
    keys.delete('use');
    if (root.has('use')) this.checkKeys(root);
    else if (root.has('with')) root.at('with').report('"with" needs "use", to name the blueprint', 'key');
    const blueprint = root.has('use') ? this.open(root.at('use')) : undefined;
    root.findings.throwAny();
    if (blueprint === undefined) return keys;

    // A missing `with` is blamed on `use`.
    const used = keys.get('with') ?? { value: null, node: root.at('use'), parts: new Map() };
    keys.delete('with');
    const outer = nodeOf(mapOf(pieceOf(root), [['with', used]]));
    return new Map([...this.expand(blueprint, outer.at('with')), ...keys]);
  }

  /** The keys that the function of a TypeScript blueprint gives, or else the file's own. */
  private built(file: ConfigNode, values: ReadonlyMap<string, ParamValue>): ConfigNode {
    const build = file.at('device').value;
    if (typeof build !== 'function') return file;
    const params = Object.fromEntries(
      [...values].map(([name, { param, piece }]) => [
        name,
        param.type === 'action' ? [piece.value ?? []].flat() : piece.value,
      ]),
    );
    const root = new ConfigNode(build({ name: this.name.value, ...params }), file.findings);
    if (!isMap(root.value)) file.at('device').report(`"device" must give a device, not ${describe(root.value)}`);
    file.findings.throwAny();
    return root;
  }

  private needValues(params: Params): void {
    for (const [name, { required, node }] of params) {
      if (required) node.report(`${quote(name)} needs a value; or remove "name", to make this file a blueprint`, 'key');
    }
  }

  private checkKeys(root: ConfigNode): void {
    const known: readonly string[] = [...Object.keys(BLUEPRINT_KEYS), ...OVERRIDES];
    for (const [key, node] of root.entries().filter(([name]) => !known.includes(name))) {
      if (!Object.hasOwn(deviceSchema.shape, key)) node.unknownKey(key, known);
      else node.report(`${quote(key)} comes from the blueprint; to change it, use a copy of the blueprint`, 'key');
    }
  }

  /** The root of the blueprint that `use` names. */
  private open(use: ConfigNode): ConfigNode | undefined {
    const { value, findings } = use;
    if (++this.uses > MOST_USES)
      return use.report(`"use" goes round in a circle, or through over ${MOST_USES} blueprints`);
    const usedAt = placeIn(use);
    const within = (path: Path): Place => ({ file: usedAt.file, path: [...(usedAt.path ?? []), ...path] });
    if (isBlueprint(value)) return rootOf(value, findings.file, { placeOf: within, problems: [] });
    if (typeof value !== 'string')
      return use.report(`"use" names a blueprint, such as ufsm/timer or timer.yaml, not ${describe(value)}`);
    try {
      const from = this.reader.sources.at(-1)?.file ?? findings.file;
      const { file, text } = this.reader.read(value, from);
      // A user can do nothing about a line of a shipped blueprint, so the fault is in how it is used.
      const beside = (place: Place): Place =>
        file.startsWith(SHIPPED) ? { ...usedAt, blueprint: place } : { ...place, usedAt };
      const document = readYaml(text, file);
      const root = rootOf(document.value, file, {
        placeOf: (path, part) => beside(document.placeOf(path, part)),
        problems: document.problems.map(({ place, message }) => ({ place: place && beside(place), message })),
      });
      this.cuts.push(document.cuts);
      root.findings.throwAny();
      if (isBlueprint(document.value)) return root;
      return use.report(`${file} is no blueprint; a blueprint has "params" and no "name"`);
    } catch (error) {
      if (error instanceof DeviceError) throw error;
      return use.report(causeOf(error));
    }
  }
}

/** The name of a blueprint that is loaded by itself: that of its file, as far as a name allows. */
const nameFor = (file = ''): string =>
  basename(file)
    .replace(/\.[^.]*$/, '')
    .replace(/[^\w-]+/g, '-')
    .replace(/^[^A-Za-z]+/, '')
    .slice(0, 100) || 'blueprint';

/** As `compileDevice`, for a device with `params` or `use`. With `stored`, it reads no blueprint from the disk. */
export function compileExpanded(
  spec: unknown,
  file: string | undefined,
  document: YamlDocument | undefined,
  options: LoadOptions,
  stored?: readonly BlueprintSource[],
): { device: Device; blueprints: readonly BlueprintSource[] } {
  const root = rootOf(spec, file, document);
  const alone = isBlueprint(spec);
  if (alone && options.with === undefined) {
    // A device whose "name" is misspelt is a bad edit, and must not be stopped as a blueprint would be.
    const known = [...Object.keys(deviceSchema.shape), ...Object.keys(BLUEPRINT_KEYS), 'device'];
    for (const [key, node] of root.entries()) if (!known.includes(key)) node.unknownKey(key, known);
    root.findings.throwAny();
    throw new NotADevice(file);
  }
  const given = !alone ? undefined : options.with === 'examples' ? exampleValues(root) : options.with;
  const name = alone ? new ConfigNode(nameFor(file), root.findings) : root.at('name');
  const reader = new BlueprintReader(file, options, stored);
  const expansion = new Expansion(reader, name);
  try {
    const keys = expansion.expand(root, given);
    if (alone) keys.set('name', pieceOf(name));
    const whole = nodeOf(mapOf(pieceOf(root), keys));
    const placeOf: PlaceOf = (path, part) => placeIn(whole.at(...path), part);
    const device = compileDevice(whole.value, file, { placeOf, problems: [] }, options.location);
    importedFiles.set(device, reader.files);
    return { device, blueprints: reader.sources };
  } catch (thrown) {
    const error = expansion.cuts.reduce(blameCommas, blameCommas(thrown, document?.cuts ?? []));
    if (error instanceof DeviceError) for (const problem of error.problems) importedFiles.set(problem, reader.files);
    throw error;
  }
}
