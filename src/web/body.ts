import type { IncomingMessage } from 'node:http';
import { HttpError } from './answer.js';

/** A request's body, or undefined as soon as it is known to be over `limit` bytes. The rest is then thrown away. */
export function readBody(request: IncomingMessage, limit: number): Promise<Buffer | undefined> {
  return new Promise((resolve, reject) => {
    const cutShort = (): void => reject(new HttpError(400, 'the body was cut short'));
    if (request.destroyed) return cutShort();
    if (Number(request.headers['content-length']) > limit) return resolve(undefined);
    const chunks: Buffer[] = [];
    let size = 0;
    request.on('data', (chunk: Buffer) => {
      size += chunk.length;
      if (size <= limit) chunks.push(chunk);
      else resolve(undefined);
    });
    request.on('end', () => resolve(Buffer.concat(chunks)));
    request.on('error', cutShort);
  });
}
