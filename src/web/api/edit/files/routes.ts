import { setImmediate as nextTurn } from 'node:timers/promises';
import { systemCause } from '../../../../adapters/sources/system/sysfs.js';
import { formatProblem } from '../../../../device/problem.js';
import { type HttpAnswer, HttpError, json } from '../../http/answer.js';
import { readBody } from '../../http/body.js';
import type { DraftCheck } from '../drafts/check.js';
import { changeOf } from '../drafts/routes.js';
import type { EditContext, EditRequest, EditRoutes } from '../route.js';
import { bytesFor, editedText, withNewlines } from './encoding.js';
import { conflict, type DiskFile, etagOf } from './folder.js';
import { holdsScenarios } from './names.js';
import { type EarlierVersion, Versions } from './versions.js';

export interface ListedFile {
  readonly name: string;
  /** With its quotes, as `If-Match` takes it. */
  readonly etag: string;
  /** The device that runs from it, if one does. */
  readonly device?: string;
  readonly kind: 'device' | 'blueprint' | 'scenarios';
  /** Why its present text is not running. */
  readonly problems: readonly string[];
  /** In milliseconds since 1970. */
  readonly modified: number;
}

/** The answer to `GET /api/files`. */
export interface FileList {
  readonly files: readonly ListedFile[];
  /** Files that are gone, and of which a version is kept. */
  readonly deleted: readonly { readonly name: string; readonly time: number }[];
  /** Why nothing can be saved. */
  readonly readOnly?: string;
}

/** The answer to `GET /api/files/<name>/versions`, newest first. */
export interface VersionList {
  readonly versions: readonly EarlierVersion[];
}

/** The answer to a `PUT` or a `DELETE` that was done. */
export interface SaveResult {
  readonly ok: true;
  readonly name: string;
  /** Absent after a `DELETE`. */
  readonly etag?: string;
  /** Whether the running daemon has taken the change. If not, `problems` say why, and what ran before runs on. */
  readonly applied: boolean;
  readonly problems: readonly string[];
  /** The device that now runs from the file. */
  readonly device?: string;
}

/** The answer, with status 422, to a change that does not load or is not allowed. */
export interface SaveRefused extends Pick<DraftCheck, 'problems' | 'refusals'> {
  readonly ok: false;
  readonly message: string;
}

const yaml = (bytes: Buffer): HttpAnswer => ({
  status: 200,
  type: 'text/plain; charset=utf-8',
  body: editedText(bytes),
  headers: { etag: etagOf(bytes) },
});

/** Lists, reads, saves and deletes files. */
class Files {
  private readonly versions: Versions;
  /** Changes take turns, so that each is checked against what the one before has left. */
  private turn: Promise<unknown>;

  constructor(private readonly context: EditContext) {
    this.versions = new Versions(context.options.data, context.folder.path);
    this.turn = context.folder.sweep();
  }

  async list(): Promise<FileList> {
    const { folder, brokenFiles } = this.context;
    const [names, broken, running] = [await folder.names(), brokenFiles(), this.running()];
    const files: ListedFile[] = [];
    for (const name of names) {
      // Machines get their turn between files.
      await nextTurn();
      const file = this.readIfAllowed(name);
      if (file === undefined) continue;
      const device = running.get(name);
      const problems = broken.find((one) => folder.nameOf(one.file) === name)?.problems ?? [];
      const kind = holdsScenarios(name) ? 'scenarios' : device || problems.length > 0 ? 'device' : 'blueprint';
      files.push({ name, etag: file.etag, device, kind, problems, modified: Math.round(file.stats.mtimeMs) });
    }
    const gone = [...(await this.versions.names())].filter(([name]) => !names.includes(name));
    const deleted = gone.map(([name, time]) => ({ name, time })).sort((a, b) => b.time - a.time);
    return { files, deleted, readOnly: folder.whyReadOnly() };
  }

  get(name: string): HttpAnswer {
    const file = this.context.folder.read(name);
    if (file === undefined) throw new HttpError(404, `there is no file ${name}`);
    return yaml(file.bytes);
  }

  async listVersions(name: string): Promise<VersionList> {
    this.context.folder.pathOf(name);
    return { versions: await this.versions.list(name) };
  }

  async getVersion(name: string, id: string): Promise<HttpAnswer> {
    this.context.folder.pathOf(name);
    const bytes = await this.versions.read(name, id);
    if (bytes === undefined) throw new HttpError(404, `no such version of ${name} is kept`);
    return yaml(bytes);
  }

  async put({ request, parts: [name = ''] }: EditRequest): Promise<HttpAnswer> {
    const { folder } = this.context;
    folder.pathOf(name);
    const body = await readBody(request, folder.maxBytes);
    if (body === undefined) throw new HttpError(413, `a device file may have ${folder.maxBytes} bytes`);
    return this.inTurn(() => this.change(name, withNewlines(body), request.headers));
  }

  delete({ request, parts: [name = ''] }: EditRequest): Promise<HttpAnswer> {
    return this.inTurn(() => this.change(name, undefined, request.headers));
  }

  private inTurn(work: () => Promise<HttpAnswer>): Promise<HttpAnswer> {
    const done = this.turn.then(work);
    this.turn = done.catch(() => {});
    return done;
  }

  /** The file that the request says it has seen. */
  private expected(name: string, headers: EditRequest['request']['headers']): DiskFile | undefined {
    const old = this.context.folder.read(name);
    if (headers['if-none-match'] === '*' && headers['if-match'] === undefined) {
      if (old === undefined) return undefined;
      throw new HttpError(412, `there is a file ${name} already; choose another name`, { etag: old.etag });
    }
    // A proxy that compresses marks a tag as weak, or adds to it.
    const tags = headers['if-match']?.match(/[\da-f]{32}|^\*$/g);
    if (headers['if-match'] === undefined)
      throw new HttpError(
        428,
        'send "If-Match" with the ETag of the file as you read it, or "If-None-Match: *" for a new one',
      );
    if (old === undefined || !tags?.some((tag) => tag === '*' || `"${tag}"` === old.etag)) throw conflict(name, old);
    return old;
  }

  /** Without `text`, it deletes the file. */
  private async change(
    name: string,
    text: string | undefined,
    headers: EditRequest['request']['headers'],
  ): Promise<HttpAnswer> {
    const { folder, worker, log, options } = this.context;
    if (text === undefined && folder.read(name) === undefined) throw new HttpError(404, `there is no file ${name}`);
    const old = this.expected(name, headers);
    const readOnly = folder.whyReadOnly(name);
    if (readOnly !== undefined) throw new HttpError(403, readOnly);
    const bytes = text === undefined ? undefined : bytesFor(text, old?.bytes);
    if (bytes !== undefined && bytes.length > folder.maxBytes)
      throw new HttpError(413, `a device file may have ${folder.maxBytes} bytes`);
    if (bytes !== undefined && editedText(bytes) !== text)
      throw new HttpError(400, 'the text has a zero byte or a byte-order mark in it; send plain UTF-8');

    const { problems, refusals, affected } = await worker.run('judge', changeOf(this.context, name, text));
    const [first] = [...refusals, ...problems];
    if (first !== undefined) {
      const { file, line, column, message } = first;
      const words = formatProblem({ place: { file, line, column }, message });
      return json({ ok: false, message: words, problems, refusals } satisfies SaveRefused, 422);
    }
    if (bytes !== old?.bytes) {
      if (old !== undefined) await this.keep(name, old);
      if (bytes !== undefined) await folder.write(name, bytes, old);
      else if (old !== undefined) await folder.remove(name, old);
      log.info({ file: folder.pathOf(name) }, `${name} was ${bytes ? 'saved' : 'deleted'} through the editor.`);
    }
    const files = [folder.pathOf(name), ...affected];
    const before = this.devicesOf(files);
    if (!holdsScenarios(name)) await options.reload();

    const left = this.context.brokenFiles().flatMap((broken) => (files.includes(broken.file) ? broken.problems : []));
    if (left.length === 0) left.push(...(await this.outdatedOwners(new Set([...before, ...this.devicesOf(files)]))));
    const etag = bytes && etagOf(bytes);
    const device = this.running().get(name);
    const result: SaveResult = { ok: true, name, etag, applied: left.length === 0, problems: left, device };
    return { ...json(result, old === undefined ? 201 : 200), headers: etag === undefined ? {} : { etag } };
  }

  private devicesOf(files: readonly string[]): string[] {
    return [...this.context.gateway.devices.values()].flatMap(({ name, file }) =>
      files.includes(file ?? '') ? name : [],
    );
  }

  /** In a cluster, a change to this daemon's folder does nothing to a device that another runs from its own. */
  private async outdatedOwners(devices: Iterable<string>): Promise<string[]> {
    const { gateway } = this.context;
    const problemsOf = async (device: string): Promise<string[]> =>
      ((await gateway.outdatedOwners?.(device)) ?? []).map(
        (id) => `${device} is up to the daemon ${id}, which lacks this change; make it in that daemon's folder too`,
      );
    return (await Promise.all(Array.from(devices, problemsOf))).flat();
  }

  private async keep(name: string, old: DiskFile): Promise<void> {
    await this.versions.keep(name, old).catch((error: unknown) => {
      const cause = `its present version cannot be kept in the data folder: ${systemCause(error)}`;
      throw new HttpError(507, `${name} is left as it was, as ${cause}`);
    });
  }

  /** A file's name → the device that runs from it. */
  private running(): Map<string | undefined, string> {
    const { gateway, folder } = this.context;
    return new Map([...gateway.devices.values()].map(({ name, file }) => [folder.nameOf(file), name]));
  }

  private readIfAllowed(name: string): DiskFile | undefined {
    try {
      return this.context.folder.read(name);
    } catch (error) {
      if (error instanceof HttpError) return undefined;
      throw error;
    }
  }
}

export function fileRoutes(context: EditContext): EditRoutes {
  const files = new Files(context);
  return {
    'GET api/files': async () => json(await files.list()),
    'GET api/files/*': ({ parts: [name = ''] }) => files.get(name),
    'PUT api/files/*': (asked) => files.put(asked),
    'DELETE api/files/*': (asked) => files.delete(asked),
    'GET api/files/*/versions': async ({ parts: [name = ''] }) => json(await files.listVersions(name)),
    'GET api/files/*/versions/*': ({ parts: [name = '', id = ''] }) => files.getVersion(name, id),
  };
}
