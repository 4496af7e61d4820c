import type { Shared } from '../assemble.js';
import { RETIRED } from '../effects/outputs/retired.js';
import { type Store, storedKey } from '../ports/store.js';
import type { MachineRecord } from './machine.js';
import { shutDown } from './shutdown.js';

/** A note for each device whose stored machines may hold loads to make safe, should it not come back. */
export const LOADS = 'loads ';
/** A note for each device from its start until all its lazy changes are stored. A crash leaves it behind. */
export const RUNNING = 'running ';

/** Whether a runtime that started on this store with no device might have something to switch off. */
export function mayHoldLoads(store: Store): boolean {
  return (
    [...store.read('notes', 'daemon')].some(([name]) => name.startsWith(LOADS)) ||
    [...store.read('notes', RETIRED)].length > 0 ||
    [...store.read('outbox', '')].some(([, entry]) => !JSON.parse(entry).clears)
  );
}

/** A device that ran before is gone, or cannot be loaded. Its stored machines say how to switch off what they had on. */
export function leaveSafe(device: string, shared: Shared): void {
  const { journal, notes, log } = shared;
  for (const [name, text] of journal.read('machines', device)) {
    try {
      const { shutdown }: MachineRecord = JSON.parse(text);
      shutDown({ machine: device, key: storedKey(name) }, shutdown, shared);
    } catch {
      log.error({ machine: device }, `${device}: what is stored cannot be read, so check its loads by hand.`);
    }
  }
  notes.set(LOADS + device, undefined);
  log.warn({ machine: device }, `${device} does not run any more, so its loads are made safe.`);
}
