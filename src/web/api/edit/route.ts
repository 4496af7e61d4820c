import type { IncomingMessage, ServerResponse } from 'node:http';
import type { z } from 'zod';
import { type BrokenFile, formatPath } from '../../../device/problem.js';
import { parseJson } from '../../../expression/json.js';
import type { Logger } from '../../../runtime/ports/logger.js';
import type { Gateway } from '../gateway/gateway.js';
import { type HttpAnswer, HttpError } from '../http/answer.js';
import { readBody } from '../http/body.js';
import type { RequestTarget } from '../http/target.js';
import type { DeviceFolder } from './files/folder.js';
import type { EditOptions } from './options.js';
import type { DraftWorker } from './worker/client.js';

/** What every route of the editor can use. */
export interface EditContext {
  readonly options: EditOptions;
  readonly gateway: Gateway;
  readonly log: Logger;
  readonly folder: DeviceFolder;
  /** Whatever parses or runs a draft goes here, so that it never delays a machine. */
  readonly worker: DraftWorker;
  brokenFiles(): readonly BrokenFile[];
  /** `stop` is called when the daemon stops. */
  onStop(stop: () => unknown): void;
}

/** A request that has passed the checks of token, host and origin. */
export interface EditRequest {
  readonly request: IncomingMessage;
  readonly response: ServerResponse;
  readonly target: RequestTarget;
  /** The parts of the path that stand where the route has `*`. */
  readonly parts: readonly string[];
  /** Aborts when the client has gone. */
  readonly signal: AbortSignal;
}

/** Gives no answer where the response has become a stream. */
export type EditHandler = (asked: EditRequest) => HttpAnswer | undefined | Promise<HttpAnswer | undefined>;

/** By method and path, as in `GET api/files/*`. A path starts with `api/files`, `api/drafts` or `ui/edit`. */
export type EditRoutes = Readonly<Record<string, EditHandler>>;

/** A request's body as JSON of this shape, in at most `limit` bytes. */
export async function readJson<Body>(request: IncomingMessage, schema: z.ZodType<Body>, limit: number): Promise<Body> {
  const text = await readBody(request, limit);
  if (text === undefined) throw new HttpError(413, `the body is larger than ${limit} bytes`);
  let value: unknown;
  try {
    value = parseJson(text);
  } catch {
    throw new HttpError(400, 'the body is not JSON');
  }
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const { path = [], message = '' } = parsed.error.issues[0] ?? {};
  const place = formatPath(path.map((key) => (typeof key === 'number' ? key : String(key))));
  throw new HttpError(400, `${place || 'the body'}: ${message}`);
}
