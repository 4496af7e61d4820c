import type { DraftCheck } from '../../../api/edit/drafts/check.js';
import type { FileList, SaveResult } from '../../../api/edit/files/routes.js';
import { getJson, jsonOf, postJson, request } from '../../client/api.js';

/** A file as it was on disk at some moment. */
export interface DiskCopy {
  readonly text: string;
  readonly etag: string;
}

export const fileUrl = (name: string): string => `api/files/${encodeURIComponent(name)}`;

export const holdsScenarios = (name: string): boolean => /\.test\.ya?ml$/i.test(name);

export const listFiles = (): Promise<FileList> => getJson('api/files');

async function textOf(response: Response): Promise<string> {
  if (!response.ok) await jsonOf(response);
  return response.text();
}

/** A proxy that compresses an answer marks its ETag as weak, or adds to it. */
const etagOf = ({ headers }: Response): string => `"${/[\da-f]{32}/.exec(headers.get('etag') ?? '')?.[0]}"`;

/** Undefined if there is no such file. A proxy's own 404, while the daemon is away, is a failure like any other. */
export async function readFile(name: string): Promise<DiskCopy | undefined> {
  const response = await request(fileUrl(name), {});
  if (response.status === 404 && response.headers.get('content-type')?.includes('json')) return undefined;
  return { text: await textOf(response), etag: etagOf(response) };
}

export async function readVersion(name: string, id: string): Promise<string> {
  return textOf(await request(`${fileUrl(name)}/versions/${encodeURIComponent(id)}`, {}));
}

/** A null `text` asks what deleting the file would do. The page draws its own diagram, but not a blueprint's. */
export const checkText = (name: string, text: string | null): Promise<DraftCheck> =>
  postJson('api/drafts/check', { name, text, diagram: /\buse['"]?\s*:/.test(text ?? '') });

/** The file on disk is no longer the one that a change was based on. Nothing was written. */
export class FileConflict extends Error {}

async function change(name: string, init: RequestInit, base: DiskCopy | undefined): Promise<SaveResult> {
  const headers: HeadersInit = base === undefined ? { 'if-none-match': '*' } : { 'if-match': base.etag };
  const response = await request(fileUrl(name), { ...init, headers });
  if (response.status === 412) throw new FileConflict(`${name} has changed on disk, and is left as it is`);
  return jsonOf(response);
}

/** `base` is what the text replaces, or undefined for a new file. */
export async function writeFile(
  name: string,
  text: string,
  base: DiskCopy | undefined,
): Promise<DiskCopy & SaveResult> {
  const result = await change(name, { method: 'PUT', body: text }, base);
  return { ...result, text, etag: result.etag ?? '' };
}

export const deleteFile = (name: string, base: DiskCopy): Promise<SaveResult> =>
  change(name, { method: 'DELETE' }, base);
