import type { IncomingMessage, ServerResponse } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import type { FaultSummary } from '../../adapters/status/fault-summary.js';
import type { Device } from '../../device/device.js';
import type { BrokenFile } from '../../device/problem.js';
import { causeOf } from '../../device/problem.js';
import type { Logger } from '../../runtime/ports/logger.js';
import type { Runtime } from '../../runtime/runtime.js';
import { asset } from './dashboard/assets.js';
import { Dashboard } from './dashboard/dashboard.js';
import type { Editing } from './edit/editing.js';
import type { EditOptions } from './edit/options.js';
import { type Gateway, Unreachable } from './gateway/gateway.js';
import { singleGateway } from './gateway/single.js';
import { healthOf } from './health.js';
import { checkSite, checkToken } from './http/access.js';
import { type HttpAnswer, HttpError, json, write } from './http/answer.js';
import { RequestTarget } from './http/target.js';
import { deviceAt, deviceNamed, getFaults, getHistory, getMachine, getMachines, post } from './machines.js';
import { renderMetrics } from './metrics.js';
import { Streams } from './streams.js';

export interface SiteOptions {
  readonly runtime: Runtime;
  /** In a cluster, where `runtime` has only some of the machines. */
  readonly gateway?: Gateway;
  /** Asked of every request but those for `/healthz` and the dashboard's own files. */
  readonly token?: string;
  readonly log: Logger;
  /** Draws a device as SVG. */
  readonly diagram: (device: Device) => Promise<string>;
  readonly version: string;
  readonly faults: FaultSummary;
  readonly brokenFiles?: () => readonly BrokenFile[];
  /** Present if files may be edited. */
  readonly edit?: EditOptions;
}

/** How long a shutdown waits for answers that are under way. */
const SHUTDOWN_MS = 1000;
const EDIT_ROUTE = /^(api\/files|api\/drafts|ui\/edit)(\/|$)/;

function expectMethod({ method = '' }: IncomingMessage, wanted: 'GET' | 'POST'): void {
  const allowed = wanted === 'GET' ? ['GET', 'HEAD'] : ['POST'];
  if (!allowed.includes(method)) throw new HttpError(405, `this route takes ${wanted}`, { allow: allowed.join(', ') });
}

const noRoute = (): HttpError =>
  new HttpError(404, 'no such route; see /api/machines, /api/faults, /api/stream, /metrics and /healthz');

/** Decides who may ask what, and hands each request to its route. */
export class Site {
  private readonly gateway: Gateway;
  private readonly streams: Streams;
  private readonly dashboard: Dashboard;
  private readonly underWay = new Set<Promise<void>>();
  private editing: Promise<Editing> | undefined;

  constructor(private readonly options: SiteOptions) {
    this.gateway = options.gateway ?? singleGateway({ runtime: options.runtime, faults: options.faults });
    this.streams = new Streams(this.gateway);
    this.dashboard = new Dashboard(this.gateway, options.diagram, options.version);
  }

  serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const served = this.route(request, response)
      .catch((error: unknown) => this.failure(error))
      .then((answer) => answer && write(response, answer))
      .finally(() => this.underWay.delete(served));
    this.underWay.add(served);
    return served;
  }

  async stop(): Promise<void> {
    await Promise.race([Promise.allSettled(this.underWay), sleep(SHUTDOWN_MS, undefined, { ref: false })]);
    this.streams.stop();
    await (await this.editing)?.stop();
  }

  /** With editing off, none of its code is loaded. */
  private editor(): Promise<Editing> | undefined {
    const { edit, log, brokenFiles = () => [] } = this.options;
    if (edit !== undefined)
      this.editing ??= import('./edit/editing.js').then(
        ({ Editing }) => new Editing(edit, { gateway: this.gateway, log, brokenFiles }),
      );
    return this.editing;
  }

  private failure(error: unknown): HttpAnswer {
    if (error instanceof Unreachable) return json({ ok: false, message: error.message }, 503);
    if (error instanceof HttpError) {
      return { ...json({ ok: false, message: error.message }, error.status), headers: error.headers };
    }
    this.options.log.error(`An HTTP request failed: ${causeOf(error)}`);
    return json({ ok: false, message: "the request failed; the daemon's log has the cause" }, 500);
  }

  /** Gives no answer where the response has become a stream. */
  private async route(request: IncomingMessage, response: ServerResponse): Promise<HttpAnswer | undefined> {
    const { token, version, brokenFiles = () => [] } = this.options;
    const { gateway } = this;
    checkSite(request.headers, token);
    const target = new RequestTarget(request.url ?? '/');
    const path = target.path.join('/');
    const open =
      path === 'healthz'
        ? this.health(brokenFiles().length)
        : await asset(path || 'index.html', this.options.edit !== undefined, request.headers['accept-encoding']);
    if (open !== undefined) {
      expectMethod(request, 'GET');
      return open;
    }

    checkToken(request.headers, token);
    if (path.startsWith('api/machines/')) return this.routeMachine(request, target);
    if (EDIT_ROUTE.test(path)) {
      const editor = await this.editor();
      if (editor === undefined)
        throw new HttpError(403, 'editing is off; start ufsm with --edit, or set UFSM_EDIT=true');
      return editor.serve(request, response, target);
    }
    const about = { machine: target.text('machine'), key: target.text('key') };
    const device = (): Device => deviceNamed(gateway, about.machine ?? '');
    const routes: Record<string, () => HttpAnswer | undefined | Promise<HttpAnswer>> = {
      metrics: async () => ({
        status: 200,
        type: 'text/plain; version=0.0.4; charset=utf-8',
        body: await renderMetrics(gateway, version, brokenFiles().length),
      }),
      'api/machines': () => getMachines(gateway, target, brokenFiles()),
      'api/faults': () => getFaults(gateway, target, brokenFiles()),
      'api/cluster': () => {
        const { cluster } = gateway;
        if (cluster === undefined) throw new HttpError(404, 'this daemon is not in a cluster');
        return json(cluster);
      },
      'api/stream': () => {
        target.allow('machine', 'key');
        if (about.machine !== undefined) deviceAt(gateway, { machine: about.machine, key: about.key });
        return void this.streams.add(response, { ...about, details: true });
      },
      'ui/changes': () => void this.streams.add(response, { ...about, details: false }),
      'ui/snapshot': async () => {
        const editor = await this.editor();
        return json({ ...(await this.dashboard.snapshot(about, brokenFiles())), editing: editor?.status() });
      },
      'ui/device': () => json(this.dashboard.page(device(), about.key)),
      'ui/plot': async () => {
        const asked = { from: target.count('from', 0, Number.MAX_SAFE_INTEGER), lookBack: !target.flag('recent') };
        const address = { machine: device().name, key: about.key };
        const query = { ...address, ...asked, abandoned: (): boolean => response.destroyed };
        return json(await gateway.ask(gateway.placeOf(address), 'plot', query));
      },
      'ui/diagram': async () => json({ svg: await this.dashboard.diagram(device()) }),
    };
    if (!Object.hasOwn(routes, path)) throw noRoute();
    expectMethod(request, 'GET');
    return routes[path]?.();
  }

  /** Faults and broken files do not change the status, as a restart would not fix them. */
  private health(brokenFiles: number): HttpAnswer {
    const faults = this.gateway.here().reduce((sum, place) => sum + place.faults.total(), 0);
    const health = { ...healthOf(this.gateway), faults, brokenFiles };
    return json(health, health.ok ? 200 : 503);
  }

  /** `/api/machines/<name>[/<key>][/history|events|override]` */
  private routeMachine(request: IncomingMessage, target: RequestTarget): HttpAnswer | Promise<HttpAnswer> {
    const { gateway } = this;
    const [, , machine = '', ...rest] = target.path;
    const suffix = (['history', 'events', 'override'] as const).find((name) => name === rest.at(-1));
    const [inPath, ...surplus] = suffix === undefined ? rest : rest.slice(0, -1);
    if (surplus.length > 0) throw noRoute();
    const key = inPath || target.text('key');
    const address = key === undefined ? { machine } : { machine, key };
    if (suffix === 'events' || suffix === 'override') {
      expectMethod(request, 'POST');
      target.allow('key');
      return post(gateway, address, request, suffix);
    }
    if (suffix === undefined && request.method === 'POST') {
      throw new HttpError(405, 'this route takes GET; to send an event, add /events', { allow: 'GET, HEAD' });
    }
    expectMethod(request, 'GET');
    return suffix === 'history' ? getHistory(gateway, address, target) : getMachine(gateway, address, target);
  }
}
