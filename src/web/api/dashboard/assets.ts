import { readFile } from 'node:fs/promises';
import { extname } from 'node:path';
import { promisify } from 'node:util';
import { BUNDLES } from '../../../device/commonjs.js';
import type { HttpAnswer } from '../http/answer.js';

/** Found from the package's root, so that it is the same folder from src/ and from dist/. */
const FOLDER = new URL('../../../../dist/web/public/', import.meta.url);

const FIXED = ['index.html', 'main.js', 'style.css', 'icon.svg', 'edit/style.css'];
/** Code that the build has split off. Its name holds a hash of its contents, so a browser may keep it. */
const PART = /^parts\/[\w-]{1,80}\.js$/;

/** The editor lays a draft's diagram out in the browser, with the library that the daemon has anyway. */
const LAYOUT_WORKER = 'edit/elk-worker.js';

const TYPES: Readonly<Record<string, string>> = {
  '.html': 'text/html',
  '.js': 'text/javascript',
  '.css': 'text/css',
  '.svg': 'image/svg+xml',
};

/** Only the editor's code is this large. */
const WORTH_PACKING = 100_000;
/** By name. Each is packed once, as these files are served to anyone who asks. */
const packed = new Map<string, Promise<Buffer>>();

async function lasting(name: string, body: Buffer, keep: string, encodings: string): Promise<HttpAnswer> {
  const headers = { 'cache-control': keep, vary: 'accept-encoding' };
  const plain = { status: 200, type: 'text/javascript; charset=utf-8', body, headers };
  if (body.length < WORTH_PACKING || !/\bgzip\b(?!;\s*q=0(\.0*)?\s*(,|$))/i.test(encodings)) return plain;
  const packing = packed.get(name) ?? import('node:zlib').then(({ gzip }) => promisify(gzip)(body));
  packed.set(name, packing);
  return { ...plain, body: await packing, headers: { ...headers, 'content-encoding': 'gzip' } };
}

/** One of the dashboard's files, if `name` is one. `encodings` is the request's `Accept-Encoding`. */
export async function asset(name: string, editing: boolean, encodings = ''): Promise<HttpAnswer | undefined> {
  const type = `${TYPES[extname(name)]}; charset=utf-8`;
  if (FIXED.includes(name)) return { status: 200, type, body: await readFile(new URL(name, FOLDER)) };
  if (name === LAYOUT_WORKER && editing) {
    const body = await readFile(new URL('elk-worker.min.js', BUNDLES));
    return lasting(name, body, 'max-age=86400', encodings);
  }
  if (!PART.test(name)) return undefined;
  const body = await readFile(new URL(name, FOLDER)).catch(() => undefined);
  return body && lasting(name, body, 'max-age=31536000, immutable', encodings);
}
