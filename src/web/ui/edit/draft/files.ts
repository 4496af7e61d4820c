import { jsonOf, request } from '../../client/api.js';

/** A file as it was on disk at some moment. */
export interface DiskCopy {
  readonly text: string;
  readonly etag: string;
}

export const fileUrl = (name: string): string => `api/files/${name.split('/').map(encodeURIComponent).join('/')}`;

/** `response.text()` would drop a byte order mark. */
async function textOf(response: Response): Promise<string> {
  if (!response.ok) await jsonOf(response);
  return new TextDecoder('utf-8', { ignoreBOM: true }).decode(await response.arrayBuffer());
}

/** A proxy that compresses an answer marks its ETag as weak. */
const etagOf = (response: Response): string => response.headers.get('etag')?.replace(/^W\//, '') ?? '';

/** Undefined if there is no such file. */
export async function readFile(name: string): Promise<DiskCopy | undefined> {
  const response = await request(fileUrl(name), {});
  return response.status === 404 ? undefined : { text: await textOf(response), etag: etagOf(response) };
}

/** The file on disk is no longer the one that a change was based on. Nothing was written. */
export class FileConflict extends Error {}

/** `base` is what the text replaces, or undefined for a new file. */
export async function writeFile(name: string, text: string, base: DiskCopy | undefined): Promise<DiskCopy> {
  const headers: HeadersInit = base === undefined ? { 'if-none-match': '*' } : { 'if-match': base.etag };
  const response = await request(fileUrl(name), { method: 'PUT', headers, body: text });
  if (response.status === 412) throw new FileConflict();
  if (!response.ok) await jsonOf(response);
  return { text, etag: etagOf(response) };
}
