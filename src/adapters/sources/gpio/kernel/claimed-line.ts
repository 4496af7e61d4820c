import { closeSync, readSync } from 'node:fs';
import { Socket, type SocketConstructorOpts } from 'node:net';
import { errorCode, systemCause } from '../../system/sysfs.js';
import { type LineHolder, pendingFailure } from '../access.js';
import type { Libc } from './libc.js';
import { BYTES, IOCTL, isHighIn, type KernelEdge, lineValues, QUEUE_LENGTH, readEdge } from './uapi.js';

const O_CLOEXEC = 0o2000000;
/** The ioctl that makes reads return at once. */
const FIONBIO = 0x5421;

/** Every line reads into it, and is done with it before the next does. */
let queue: Buffer | undefined;
const queueBuffer = (): Buffer => (queue ??= Buffer.alloc(QUEUE_LENGTH * BYTES.event));

const edgesIn = (size: number): KernelEdge[] =>
  Array.from({ length: Math.floor(size / BYTES.event) }, (_, index) => readEdge(queueBuffer(), index * BYTES.event));

/** The kernel's handle on one line. No method throws: after an error or a release, each does nothing. */
export class ClaimedLine implements LineHolder {
  private readonly lost = pendingFailure();
  readonly failure = this.lost.failure;
  usable = true;
  private released = false;
  private socket: Socket | undefined;
  private lookout: NodeJS.Timeout | undefined;

  constructor(
    private readonly descriptor: number,
    private readonly libc: Libc,
  ) {
    this.attempt(() => libc('ioctl', descriptor, FIONBIO, Buffer.from([1, 0, 0, 0])));
  }

  read(): boolean | undefined {
    const values = lineValues(false);
    this.attempt(() => this.libc('ioctl', this.descriptor, IOCTL.getValues, values));
    return this.usable ? isHighIn(values) : undefined;
  }

  write(high: boolean): void {
    this.attempt(() => this.libc('ioctl', this.descriptor, IOCTL.setValues, lineValues(high)));
  }

  /** Empties the kernel's queue. */
  edges(): KernelEdge[] {
    try {
      return this.usable ? edgesIn(readSync(this.descriptor, queueBuffer())) : [];
    } catch (error) {
      if (errorCode(error) !== 'EAGAIN') this.fail(error);
      return [];
    }
  }

  /**
   * Has the event loop wait for edges, with no thread and no polling. Node does that only for a pipe or a socket, so it is
   * given a pipe, and the line is then put in that descriptor's place.
   */
  listen(listener: (edges: readonly KernelEdge[]) => void): void {
    this.attempt(() => {
      const ends = Buffer.alloc(8);
      this.libc('pipe2', ends, O_CLOEXEC);
      closeSync(ends.readInt32LE(4));
      const fd = ends.readInt32LE(0);
      const onread = { buffer: queueBuffer(), callback: (size: number): void => listener(edgesIn(size)) };
      // Node's types have `onread` only among the options of `connect`.
      this.socket = new Socket({ fd, readable: true, writable: false, onread } as SocketConstructorOpts);
      this.socket.on('error', (error) => this.fail(error)).on('end', () => this.fail('it was closed'));
      this.libc('dup3', this.descriptor, fd, O_CLOEXEC);
    });
  }

  /** Calls `look` at an interval, until the line is released. */
  every(ms: number, look: () => void): void {
    this.lookout = setInterval(look, ms).unref();
  }

  async release(): Promise<void> {
    if (this.released) return;
    this.released = true;
    this.usable = false;
    clearInterval(this.lookout);
    const { socket } = this;
    if (socket?.closed === false) await new Promise((resolve) => socket.once('close', resolve).destroy());
    closeSync(this.descriptor);
  }

  private attempt(call: () => void): void {
    try {
      if (this.usable) call();
    } catch (error) {
      this.fail(error);
    }
  }

  private fail(error: unknown): void {
    this.usable = false;
    this.lost.fail(new Error(`the line was lost: ${systemCause(error)}`));
  }
}
