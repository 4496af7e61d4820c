import type { ServerResponse } from 'node:http';
import { writeJson } from '../../expression/json.js';
import type { Address, StateMessage } from '../../runtime/observe/view.js';
import { sizeOf } from '../../runtime/size.js';

/** What one reader may have waiting: characters of steps, and machines with a new state and their bytes. */
const MAX_TEXT = 256 * 1024;
const MAX_STATES = 1000;
const MAX_STATE_BYTES = 2 * 1024 * 1024;

export interface Interest extends Partial<Address> {
  /** False for a reader that only wants to know when to look again: it is told of everything as `missed`. */
  readonly details: boolean;
}

export const frame = (event: string, data: unknown): string => `event: ${event}\ndata: ${writeJson(data)}\n\n`;

/** The server-sent events of one reader. What it has no room for is counted, and never waited for. */
export class Stream {
  private text = '';
  /** Each machine's newest state, or undefined if it was removed. */
  private readonly states = new Map<string, readonly [Address, StateMessage | undefined]>();
  private stateBytes = 0;
  private missed = 0;

  constructor(
    readonly response: ServerResponse,
    readonly interest: Interest,
  ) {}

  /** News without a key, such as a reload, concerns every machine of its device. */
  wants({ machine, key }: Address): boolean {
    const wanted = this.interest;
    return (wanted.machine ?? machine) === machine && (key === undefined || (wanted.key ?? key) === key);
  }

  /** `make` is called only if there is room. */
  add(make: () => string): void {
    if (this.interest.details && this.text.length < MAX_TEXT) this.text += make();
    else this.missed++;
  }

  miss(count: number): void {
    this.missed += count;
  }

  /** Something may have changed that has no event. Only a reader without details is told. */
  hint(): void {
    if (!this.interest.details) this.missed++;
  }

  setState(address: Address, message: StateMessage | undefined): void {
    const id = this.interest.details ? `${address.machine}/${address.key ?? ''}` : undefined;
    if (id !== undefined) this.forget(id);
    if (id === undefined || this.states.size >= MAX_STATES || this.stateBytes >= MAX_STATE_BYTES) this.missed++;
    else {
      this.states.set(id, [address, message]);
      this.stateBytes += sizeOf(message);
    }
  }

  /** Writes what waits, unless the reader has yet to take the last lot. */
  flush(lead = ''): void {
    if (this.response.writableNeedDrain) return;
    let states = '';
    for (const [id, [{ machine, key }, message]] of this.states) {
      if (states.length >= MAX_TEXT) break;
      states += frame(message === undefined ? 'removed' : 'state', { machine, key, ...message });
      this.forget(id);
    }
    const lot = lead + this.text + states + (this.missed > 0 ? frame('missed', { count: this.missed }) : '');
    this.text = '';
    this.missed = 0;
    if (lot !== '') this.response.write(lot);
  }

  private forget(id: string): void {
    this.stateBytes -= sizeOf(this.states.get(id)?.[1]);
    this.states.delete(id);
  }
}
