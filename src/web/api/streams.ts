import type { ServerResponse } from 'node:http';
import type { Address, StateMessage } from '../../runtime/observe/view.js';
import type { Gateway } from './gateway/gateway.js';
import { healthOf } from './health.js';
import { HttpError, STANDING_HEADERS } from './http/answer.js';
import { frame, type Interest, Stream } from './stream.js';

const MAX_STREAMS = 32;
/** News is gathered for this long, so that a busy machine costs a reader ten writes a second. */
const GATHER_MS = 100;
const HEARTBEAT_MS = 5000;

/** All open streams. Machines are watched only while there is one. */
export class Streams {
  private readonly open = new Set<Stream>();
  private unwatch: (() => void) | undefined;
  private gathering: NodeJS.Timeout | undefined;
  private heartbeat: NodeJS.Timeout | undefined;

  constructor(private readonly gateway: Gateway) {}

  add(response: ServerResponse, interest: Interest): void {
    const { socket, method } = response.req;
    if (this.open.size >= MAX_STREAMS) {
      throw new HttpError(503, `${MAX_STREAMS} streams are open, which is the limit; close one`, {
        'retry-after': '5',
      });
    }
    // The last header tells nginx not to hold events back.
    response.writeHead(200, { ...STANDING_HEADERS, 'content-type': 'text/event-stream', 'x-accel-buffering': 'no' });
    if (method === 'HEAD' || socket.destroyed) {
      response.end();
      return;
    }
    const stream = new Stream(response, interest);
    if (this.open.size === 0) this.watch();
    this.open.add(stream);
    socket.once('close', () => this.remove(stream));
    response.on('drain', () => this.gather());
    stream.flush(frame('health', healthOf(this.gateway)));
  }

  stop(): void {
    for (const stream of this.open) {
      stream.flush();
      this.remove(stream);
      stream.response.end();
    }
  }

  private remove(stream: Stream): void {
    if (!this.open.delete(stream) || this.open.size > 0) return;
    this.unwatch?.();
    clearInterval(this.heartbeat);
  }

  private watch(): void {
    this.heartbeat = setInterval(() => this.beat(), HEARTBEAT_MS);
    this.unwatch = this.gateway.watch({
      step: (entry) => this.tell(entry, 'step', entry),
      state: (address, message) => this.tellState(address, message),
      removed: (address) => this.tellState(address, undefined),
      device: (name, device) => this.tell({ machine: name }, 'device', { name, loaded: device !== undefined }),
      output: ({ machine, key }, view) => this.tell({ machine, key }, 'output', { machine, key, ...view }),
      faults: (address) => {
        for (const stream of this.open) if (stream.wants(address)) stream.hint();
        this.gather();
      },
      connected: () => this.beat(),
      missed: (count) => {
        for (const stream of this.open) stream.miss(count);
        this.gather();
      },
      interests: () => [...this.open].flatMap(({ interest }) => (interest.details ? interest : [])),
    });
  }

  private tell(address: Address, event: string, data: unknown): void {
    let text: string | undefined;
    const make = (): string => (text ??= frame(event, data));
    for (const stream of this.open) if (stream.wants(address)) stream.add(make);
    this.gather();
  }

  private tellState(address: Address, message: StateMessage | undefined): void {
    for (const stream of this.open) if (stream.wants(address)) stream.setState(address, message);
    this.gather();
  }

  private gather(): void {
    this.gathering ??= setTimeout(() => {
      this.gathering = undefined;
      for (const stream of this.open) stream.flush();
    }, GATHER_MS).unref();
  }

  private beat(): void {
    const health = frame('health', healthOf(this.gateway));
    for (const stream of this.open) stream.flush(health);
  }
}
