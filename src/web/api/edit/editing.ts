import type { IncomingMessage, ServerResponse } from 'node:http';
import { type HttpAnswer, HttpError } from '../http/answer.js';
import type { RequestTarget } from '../http/target.js';
import { DeviceFolder } from './files/folder.js';
import type { EditOptions } from './options.js';
import { ROUTE_GROUPS } from './registry.js';
import type { EditContext, EditHandler } from './route.js';
import { DraftWorker } from './worker/client.js';

/** What the dashboard's snapshot says while editing is on. */
export interface EditStatus {
  /** No device runs, and no file is broken. */
  readonly empty: boolean;
  /** Device → the name of its file, for those that come from a YAML file of the folder. */
  readonly files: Readonly<Record<string, string>>;
  /** The path of a file that did not load → its name, for those of the folder. Absent if all loaded. */
  readonly broken?: Readonly<Record<string, string | undefined>>;
}

/** Hands each of the editor's requests to its route. */
export class Editing {
  private readonly context: EditContext;
  private readonly routes: readonly { method: string; path: readonly string[]; handler: EditHandler }[];
  private readonly stops: (() => unknown)[] = [];

  constructor(options: EditOptions, daemon: Pick<EditContext, 'gateway' | 'log' | 'brokenFiles'>) {
    const worker = new DraftWorker();
    this.stops.push(() => worker.stop());
    const folder = new DeviceFolder(options.folder, options.maxBytes);
    this.context = { ...daemon, options, folder, worker, onStop: (stop) => void this.stops.push(stop) };
    this.routes = ROUTE_GROUPS.flatMap((group) => Object.entries(group(this.context))).map(([route, handler]) => {
      const [method = '', path = ''] = route.split(' ');
      return { method, path: path.split('/'), handler };
    });
  }

  status(): EditStatus {
    const { gateway, folder, brokenFiles } = this.context;
    const files = [...gateway.devices.values()].flatMap(({ name, file }) => {
      const own = folder.nameOf(file);
      return own === undefined ? [] : [[name, own]];
    });
    const broken = brokenFiles().map(({ file }) => [file, folder.nameOf(file)]);
    const empty = gateway.devices.size === 0 && broken.length === 0;
    return { empty, files: Object.fromEntries(files), broken: broken[0] && Object.fromEntries(broken) };
  }

  async serve(
    request: IncomingMessage,
    response: ServerResponse,
    target: RequestTarget,
  ): Promise<HttpAnswer | undefined> {
    const asked = target.path;
    const found = this.routes.filter(
      ({ path }) => path.length === asked.length && path.every((part, at) => part === '*' || part === asked[at]),
    );
    if (found.length === 0) throw new HttpError(404, 'no such route; see /api/files');
    const route = found.find(({ method }) => method === (request.method === 'HEAD' ? 'GET' : request.method));
    if (route === undefined) {
      const allow = found.map(({ method }) => method).join(', ');
      throw new HttpError(405, `this route takes ${allow}`, { allow });
    }
    const gone = new AbortController();
    response.once('close', () => gone.abort());
    const parts = asked.filter((_, at) => route.path[at] === '*');
    return route.handler({ request, response, target, parts, signal: gone.signal });
  }

  async stop(): Promise<void> {
    await Promise.allSettled(this.stops.map(async (stop) => stop()));
  }
}
