import { parseJson, writeJson } from '../../../expression/json.js';
import type { Address, Reply } from '../../../runtime/observe/view.js';

export type Query = Readonly<Record<string, string | number | boolean | undefined>>;

/** The daemon wants a token, or another one. */
export class Unauthorised extends Error {}

const TOKEN = 'ufsm-token';
let token = '';

/** A browser may forbid storage. What would be kept then lasts as long as the page. */
export function withStorage(use: (storage: Storage) => void): void {
  try {
    use(localStorage);
  } catch {}
}

withStorage((storage) => {
  token = storage.getItem(TOKEN) ?? '';
});

export const hasToken = (): boolean => token !== '';

/** `''` forgets it. */
export function keepToken(next: string): void {
  token = next;
  withStorage((storage) => (next === '' ? storage.removeItem(TOKEN) : storage.setItem(TOKEN, next)));
}

/** Paths are relative, so that the page also works under a proxy's sub-path. */
export function url(path: string, query: Query): string {
  const given = Object.entries(query).flatMap(([name, value]) => (value === undefined ? [] : [[name, `${value}`]]));
  return `${path}?${new URLSearchParams(given)}`;
}

export const machineUrl = ({ machine, key }: Address, route: string, query: Query = {}): string =>
  url(`api/machines/${encodeURIComponent(machine)}/${route}`, { key, ...query });

export async function request(address: string, init: RequestInit, bearer = token): Promise<Response> {
  const headers = new Headers(init.headers);
  if (bearer) headers.set('authorization', `Bearer ${bearer}`);
  const response = await fetch(address, { ...init, headers });
  if (response.status === 401) throw new Unauthorised();
  return response;
}

/** The JSON of an answer, or an error with its message. A proxy's own error page is no JSON. */
export async function jsonOf<Value>(response: Response): Promise<Value> {
  const isJson = response.headers.get('content-type')?.startsWith('application/json');
  const body = Object(isJson ? parseJson(await response.text()) : undefined);
  if (!response.ok || !isJson) throw new Error(body.message ?? `the daemon did not answer (HTTP ${response.status})`);
  return body;
}

export async function getJson<Value>(address: string, signal?: AbortSignal): Promise<Value> {
  return jsonOf(await request(address, { signal }));
}

export async function postJson<Value>(address: string, body: unknown, signal?: AbortSignal): Promise<Value> {
  return jsonOf(await request(address, { method: 'POST', body: writeJson(body), signal }));
}

/** Why a request failed, for the page. A browser's own words for a network error say little. */
export function reasonOf(error: unknown): string {
  if (error instanceof Unauthorised) return 'the token is not accepted';
  if (error instanceof TypeError) return 'the daemon did not answer';
  return error instanceof Error ? error.message : `${error}`;
}

export async function post(address: Address, route: 'events' | 'override', body: unknown): Promise<Reply> {
  const failure = { ...address, ok: false, result: 'unavailable' } as const;
  try {
    const response = await request(machineUrl(address, route), { method: 'POST', body: writeJson(body) });
    return { ...failure, ...Object(parseJson(await response.text())) };
  } catch {
    return { ...failure, message: 'The daemon did not answer. It may or may not have got this.' };
  }
}
