import { inSerialOrder } from '../../../../runtime/ports/store.js';
import type { Inbound } from '../../../../runtime/ports/transport.js';
import { OVERHEAD } from '../limits.js';
import type { BrokerJournal } from '../message.js';

const GROUP = 'mqtt-missed';
/** A daemon that never starts again must not have its disk filled. */
const MOST_BYTES = 16 * 1024 * 1024;

/** What clients sent while the embedded broker ran without its daemon. It is kept as an outside broker would keep it. */
export class MissedMessages {
  private serial = 0;
  private bytes = 0;

  constructor(private readonly journal: BrokerJournal) {
    for (const [name, text] of journal.read('notes', GROUP)) {
      this.serial = Math.max(this.serial, Number(name) + 1);
      this.bytes += OVERHEAD + text.length;
    }
  }

  /** False if there is no room for it. */
  keep({ topic, payload }: Inbound): boolean {
    const value = JSON.stringify([topic, Buffer.from(payload).toString('base64')]);
    if (this.bytes + value.length > MOST_BYTES) return false;
    this.bytes += OVERHEAD + value.length;
    this.journal.put({ shelf: 'notes', group: GROUP, name: `${this.serial++}`, value });
    return true;
  }
}

/** Oldest first. They leave the store with the next commit, so their steps must be taken before that. */
export function takeMissed(journal: BrokerJournal): Inbound[] {
  const stored = inSerialOrder(journal.read('notes', GROUP));
  return stored.map(([name, text]) => {
    journal.put({ shelf: 'notes', group: GROUP, name, value: undefined });
    const [topic, payload]: [string, string] = JSON.parse(text);
    return { topic, payload: Buffer.from(payload, 'base64'), qos: 1, retained: false, backlog: true };
  });
}
