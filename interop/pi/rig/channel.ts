import { createInterface } from 'node:readline';
import type { Duplex } from 'node:stream';

interface Waiting {
  resolve(result: unknown): void;
  reject(error: Error): void;
}

/** Requests and answers as lines of JSON that are paired by `id`. qemu's monitor and the guest's agent both speak it. */
export class Channel {
  private readonly waiting = new Map<string | number, Waiting>();
  private count = 0;
  private failure: Error | undefined;

  constructor(private readonly socket: Duplex) {
    // The end of qemu is reported through `close`.
    const lines = createInterface({ input: socket }).on('error', () => {});
    lines.on('line', (line) => {
      if (!line.endsWith('}')) return;
      const { id, error, result, return: returned } = JSON.parse(line);
      if (error === undefined) this.waiting.get(id)?.resolve(result ?? returned);
      else this.waiting.get(id)?.reject(new Error(error.desc ?? error));
      this.waiting.delete(id);
    });
  }

  /** Waits for the message with that id. */
  expect<Result>(id: string | number): Promise<Result> {
    if (this.failure !== undefined) return Promise.reject(this.failure);
    return new Promise((resolve, reject) => this.waiting.set(id, { resolve, reject }));
  }

  ask<Result>(request: object): Promise<Result> {
    const id = ++this.count;
    if (this.failure === undefined) this.socket.write(`${JSON.stringify({ id, ...request })}\n`);
    return this.expect(id);
  }

  close(failure: Error): void {
    this.failure = failure;
    for (const { reject } of this.waiting.values()) reject(failure);
    this.waiting.clear();
  }
}
