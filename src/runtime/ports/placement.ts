import type { Input } from '../../device/input.js';
import type { Fields } from '../../device/step.js';
import type { CatchUpRule } from '../../device/time/schedule.js';
import type { Address } from '../observe/view.js';

/** What one place of a cluster tells another. */
export type RemoteContent =
  | { readonly kind: 'event'; readonly to: Address; readonly event: string; readonly data: Fields | undefined }
  /** An input follows these machines of the device `from`. `''` stands for all of them. */
  | { readonly kind: 'follow'; readonly keys: readonly string[] }
  | { readonly kind: 'changed' | 'removed'; readonly view: Fields }
  /** These are all the machines of the device `from` that the sender has, of those that are followed. */
  | { readonly kind: 'present'; readonly keys: readonly string[] }
  /** The sender has given up machines of the device `from`, which are the receiver's now. */
  | { readonly kind: 'moved' };

export type RemoteMessage = RemoteContent & {
  readonly from: Address;
  /** When it was sent, in milliseconds since 1970. */
  readonly time: number;
  /** How many messages between machines have led to it. */
  readonly hops: number;
  /** Differs for each start of the sending place. Within one, serials rise. */
  readonly epoch: string;
  readonly serial: number;
};

/** Where in a cluster each machine runs, and the way to the other places. */
export interface Placement {
  readonly here: string;
  /** Without a key, the one place that speaks for a keyed device as a whole. Undefined if there is no such device. */
  of(address: Address): string | undefined;
  /** Every place that may have machines of the device. */
  ofDevice(name: string): readonly string[];
  /** In a place that moves between daemons: how an input without `catchUp` makes up for a tick that fell in a move. */
  catchUp?(input: Input): CatchUpRule | undefined;
  /** Resolves once that place has stored them. If it rejects, they may or may not have arrived. */
  carry(place: string, messages: readonly RemoteMessage[]): Promise<void>;
}
