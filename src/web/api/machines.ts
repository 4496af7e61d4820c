import type { IncomingMessage } from 'node:http';
import { suggest } from '../../core/extras/suggest.js';
import type { Device } from '../../device/device.js';
import type { BrokenFile } from '../../device/problem.js';
import type { Address, Reply } from '../../runtime/observe/view.js';
import type { Runtime } from '../../runtime/runtime.js';
import { askAll, type Gateway, silencesOf, Unreachable } from './gateway/gateway.js';
import { mergedHistory, mergedListing } from './gateway/merged.js';
import { type HttpAnswer, HttpError, json } from './http/answer.js';
import { readBody } from './http/body.js';
import type { RequestTarget } from './http/target.js';

const STATUS: Readonly<Record<Reply['result'], number>> = {
  taken: 200,
  duplicate: 200,
  postponed: 202,
  skipped: 400,
  invalid_payload: 400,
  unknown_event: 400,
  unknown_machine: 404,
  no_transition: 409,
  blocked: 409,
  too_large: 413,
  too_old: 408,
  queue_full: 429,
  handler_error: 500,
  sensor_fault: 502,
  output_fault: 502,
  unavailable: 503,
  handler_timeout: 504,
};

const PAGE = 100;
const MAX_PAGE = 1000;
const MAX_HISTORY = 10_000;

export function deviceNamed(gateway: Gateway, name: string): Device {
  const device = gateway.devices.get(name);
  if (device !== undefined) return device;
  throw new HttpError(404, `unknown machine ${JSON.stringify(name)}${suggest(name, gateway.devices.keys())}`);
}

/** Refuses an address whose device does not exist, or has no keys although one is given. */
export function deviceAt(gateway: Gateway, { machine, key }: Address): Device {
  const device = deviceNamed(gateway, machine);
  if (key !== undefined && device.keyed === undefined) throw new HttpError(404, `"${machine}" has no keys`);
  return device;
}

export async function getMachines(
  gateway: Gateway,
  target: RequestTarget,
  broken: readonly BrokenFile[],
): Promise<HttpAnswer> {
  target.allow('device', 'search', 'state', 'offset', 'limit');
  const name = target.text('device');
  const devices = name === undefined ? [...gateway.devices.values()] : [deviceNamed(gateway, name)];
  // Machines without a key come first, or a large device would push them off the first page.
  devices.sort((a, b) => Number(a.keyed !== undefined) - Number(b.keyed !== undefined) || (a.name < b.name ? -1 : 1));
  const query = {
    search: target.text('search'),
    state: target.text('state'),
    offset: target.count('offset', 0),
    limit: target.count('limit', PAGE, MAX_PAGE),
  };
  const brokenFiles = broken.filter(({ machine }) => name === undefined || machine === name);
  const names = devices.map((device) => device.name);
  return json({ ...(await mergedListing(gateway, names, query)), brokenFiles });
}

/** A device need not be loaded to have faults: its loads may not be safe yet. */
export async function getFaults(
  gateway: Gateway,
  target: RequestTarget,
  broken: readonly BrokenFile[],
): Promise<HttpAnswer> {
  target.allow('device', 'offset', 'limit');
  const [name, offset, limit] = [
    target.text('device'),
    target.count('offset', 0),
    target.count('limit', PAGE, MAX_PAGE),
  ];
  const concerns = ({ machine }: { machine?: string }): boolean => name === undefined || machine === name;
  const { answers, silent } = await askAll(gateway, gateway.placesOf(name), 'faults', {
    device: name,
    most: offset + limit,
  });
  const unheard = [...(silent.length > 0 ? gateway.devices.keys() : [])]
    .flatMap((machine) => silencesOf(gateway, { machine }, silent).map((message) => ({ machine, message })))
    .filter(concerns);
  const faults = [...unheard, ...answers.flatMap(([, answer]) => answer.faults)];
  // A misspelt name must not pass for a device without faults.
  if (name !== undefined && faults.length === 0) deviceNamed(gateway, name);
  return json({
    faults: faults.slice(offset, offset + limit),
    total: answers.reduce((sum, [, { total }]) => sum + total, unheard.length),
    brokenFiles: broken.filter(concerns),
  });
}

export async function getMachine(gateway: Gateway, address: Address, target: RequestTarget): Promise<HttpAnswer> {
  target.allow('key');
  const { name, keyed } = deviceAt(gateway, address);
  if (keyed !== undefined && address.key === undefined) {
    throw new HttpError(400, `"${name}" has a machine for each key; add ?key=, or see /api/machines?device=${name}`);
  }
  const view = await gateway.ask(gateway.placeOf(address), 'view', address);
  if (view === undefined)
    throw new HttpError(404, `"${name}" has no machine for the key ${JSON.stringify(address.key)}`);
  return json(view);
}

export async function getHistory(gateway: Gateway, address: Address, target: RequestTarget): Promise<HttpAnswer> {
  target.allow('key', 'limit', 'since', 'moves');
  deviceAt(gateway, address);
  const limit = target.count('limit', PAGE, MAX_HISTORY);
  const query = { ...address, limit, since: target.time('since', Date.now()), moves: target.flag('moves') };
  return json({ history: limit === 0 ? [] : await mergedHistory(gateway, query) });
}

function readChange(body: string): Parameters<Runtime['override']>[1] | undefined {
  try {
    const { set, reset, remove, ...others } = JSON.parse(body);
    if (Object.keys(others).length > 0 || [set, reset, remove].filter((v) => v !== undefined).length > 1) return;
    if (typeof set === 'string') return { set };
    if (reset === true) return 'reset';
    return remove === true ? 'remove' : undefined;
  } catch {
    return undefined;
  }
}

function orUnavailable(address: Address, reply: Promise<Reply>): Promise<Reply> {
  return reply.catch((error: unknown) => {
    if (!(error instanceof Unreachable)) throw error;
    const outcome = error.maybeDone ? 'the event may have been applied' : 'the event was not applied';
    return { ...address, ok: false, result: 'unavailable', message: `${error.message}, so ${outcome}` };
  });
}

export const sendTo = (gateway: Gateway, address: Address, body: string | undefined, cause: string): Promise<Reply> =>
  orUnavailable(address, gateway.ask(gateway.placeOf(address), 'send', { address, body, cause }));

async function replyTo(gateway: Gateway, address: Address, request: IncomingMessage, route: string): Promise<Reply> {
  const body = await readBody(request, gateway.limits.payload);
  if (route === 'events') return sendTo(gateway, address, body, 'http');
  const change = readChange(body ?? '');
  if (change !== undefined)
    return orUnavailable(address, gateway.ask(gateway.placeOf(address), 'override', { address, change }));
  const message = 'the body must be one of {"set":"<state>"}, {"reset":true} and {"remove":true}';
  return { ...address, ok: false, result: 'invalid_payload', message };
}

export async function post(
  gateway: Gateway,
  address: Address,
  request: IncomingMessage,
  route: 'events' | 'override',
): Promise<HttpAnswer> {
  // The connection is silent while a handler runs, and that has a time limit of its own.
  const { timeout = 0 } = request.socket;
  request.socket.setTimeout(0);
  const reply = await replyTo(gateway, address, request, route);
  request.socket.setTimeout(timeout);
  return json(reply, STATUS[reply.result]);
}
