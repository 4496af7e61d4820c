// Like a hotel safe: whoever locks it chooses the code. Try it: ufsm send door-lock lock code=1234
import { type Answer, defineDevice, type EventOf, type StepOf, z } from 'ufsm';

const TRIES = 3;

// A secret field is masked in history, logs and the dashboard. A keypad may send its digits as a number.
const code = z.coerce
  .string()
  .regex(/^\d{4,8}$/, 'a code has 4 to 8 digits')
  .meta({ secret: true });

const data = z.object({ triesLeft: z.int().default(TRIES) });
const events = { lock: z.object({ code }), unlock: z.object({ code }) };

type State = 'unlocked' | 'locked' | 'locked_out';
type Step = StepOf<typeof data, typeof events, State>;
type Entry = EventOf<typeof events, 'lock'>;

class Unlocked {
  on = { lock: (entry: Entry): Answer<State> => ({ to: 'locked', data: entry }) };
}

class Locked {
  /** A state object's fields are stored with the machine, but never published. */
  code = '';

  on = {
    unlock: (entry: Entry, step: Step): Answer<State> => {
      if (entry.code !== this.code) return --step.data.triesLeft > 0 ? undefined : { to: 'locked_out' };
      // Sent here and not on entering "unlocked", so that a first start opens no door.
      step.publish('door-lock/bolt', 'open', { latest: true, expires: '10s' });
      step.data.triesLeft = TRIES;
      return { to: 'unlocked' };
    },
  };

  /** Back from a lock-out there is no entry, and the code stays. */
  enter(entry: Partial<Entry> | undefined, step: Step): void {
    this.code = entry?.code ?? this.code;
    step.data.triesLeft = TRIES;
    step.publish('door-lock/bolt', 'shut', { latest: true });
  }
}

export default defineDevice({
  name: 'door-lock',
  description: 'A lock with a code. Three wrong ones lock the keypad out for five minutes.',
  initial: 'unlocked',
  data,
  events,
  states: {
    unlocked: { object: Unlocked },
    locked: { object: Locked },
    locked_out: { timeout: { after: '5m', to: 'locked' } },
  },
});
