import { realpathSync } from 'node:fs';
import { dirname, isAbsolute, join } from 'node:path';
import { suggest } from '../../core/extras/suggest.js';
import { CODE_FILE, YAML_FILE } from '../load/files.js';
import { type LoadOptions, problemsOf, readDeviceFile } from '../load/read.js';
import type { BlueprintSource } from '../load/source.js';
import { fileText } from '../load/text.js';
import { DeviceError, quote } from '../problem.js';
import { SHIPPED, shippedBlueprints } from './library.js';

/** Finds the blueprints of one device, each named by the one before. What it throws is the fault of that `use`. */
export class BlueprintReader {
  readonly sources: BlueprintSource[] = [];
  /** The user's own files that were asked for, whether or not they could be read. */
  readonly files: string[] = [];
  /** The real path of each file so far → its name. */
  private readonly chain = new Map<string, string>();

  constructor(
    file: string | undefined,
    private readonly options: Pick<LoadOptions, 'maxBytes' | 'sandbox'> = {},
    /** What an earlier load read, to be used in place of the disk. */
    private readonly stored?: readonly BlueprintSource[],
  ) {
    if (file !== undefined && stored === undefined) this.enter(file, file);
  }

  /** `from` is the file that has the `use`. */
  read(use: string, from: string | undefined): BlueprintSource {
    const source = this.stored?.[this.sources.length] ?? this.fromDisk(use, from);
    this.sources.push(source);
    return source;
  }

  private fromDisk(use: string, from = 'device'): BlueprintSource {
    const isShipped = use.startsWith(SHIPPED) && !YAML_FILE.test(use);
    const file = isShipped || isAbsolute(use) ? use : join(dirname(from), use);
    const path = isShipped ? shippedBlueprints().get(use) : file;
    if (path === undefined || !YAML_FILE.test(path)) throw new Error(this.whyUnknown(use));
    if (!isShipped) this.files.push(path);
    this.enter(path, file);
    try {
      const { sandbox, maxBytes } = this.options;
      const bytes = sandbox && !isShipped ? sandbox.read(path) : readDeviceFile(path, maxBytes);
      return { file, text: fileText(bytes, file) };
    } catch (error) {
      if (error instanceof DeviceError) throw error;
      throw new Error(`cannot read the blueprint ${file}: ${problemsOf(file, error)[0]?.message}`);
    }
  }

  private whyUnknown(use: string): string {
    if (CODE_FILE.test(use)) return 'a TypeScript blueprint is imported by a TypeScript device, and given as "use"';
    const names = [...shippedBlueprints().keys()];
    const hint = suggest(use.startsWith(SHIPPED) ? use : SHIPPED + use, names);
    return `there is no blueprint ${quote(use)}${hint || '; name a .yaml file, or one that "ufsm blueprints" lists'}`;
  }

  private enter(path: string, file: string): void {
    let real = path;
    try {
      real = realpathSync(path);
    } catch {
      // Reading it says why.
    }
    const at = [...this.chain.keys()].indexOf(real);
    if (at >= 0) {
      const cycle = [...[...this.chain.values()].slice(at), file].join(' uses ');
      throw new Error(`"use" goes round in a circle: ${cycle}`);
    }
    this.chain.set(real, file);
  }
}
