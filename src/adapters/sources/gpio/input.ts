import type { Clock } from '../../../core/clock.js';
import type { Source, SourceHost } from '../../../runtime/ports/source.js';
import { type Attempt, retry, until } from '../system/retry.js';
import { type LineWatcher, type OpenGpio, stampNow } from './access.js';
import { Button } from './button.js';
import { LineClaim } from './claim.js';
import type { GpioSource } from './kind.js';
import { openGpio } from './open.js';

/** What an input knew of its line when it was stopped. With another `wiring`, that level says nothing. */
interface LastLevel {
  readonly wiring: string;
  readonly on: boolean | undefined;
}

/** By a runtime's clock, and then by device and line. So they outlast a reload, and not a restart. */
const lastLevels = new WeakMap<Clock, Map<string, LastLevel>>();

export function startGpioInput(host: SourceHost, spec: GpioSource, open: OpenGpio = openGpio): Source {
  const claim = new LineClaim(spec, open);
  let watcher: LineWatcher | undefined;
  const button = new Button(host, spec, () => watcher?.catchUp());
  const isOn = (high: boolean): boolean => high !== (spec.activeLow ?? false);
  const levels = lastLevels.get(host.clock) ?? new Map<string, LastLevel>();
  lastLevels.set(host.clock, levels);
  const [name, wiring] = [`${host.device.name} ${host.input.label}`, `${spec.bias} ${spec.activeLow ?? false}`];
  const before = levels.get(name)?.wiring === wiring ? levels.get(name)?.on : undefined;

  function found(on: boolean): void {
    // A change that came during a reload, or had yet to hold for its debounce time, is an edge like any other.
    const missed = button.level === undefined && before === !on;
    button.found(missed ? !on : on);
    if (missed) button.edge(on, stampNow());
  }

  const watch: Attempt = async (signal, working) => {
    const { access, line } = await claim.take();
    try {
      watcher = await access.watch(line, spec.bias, {
        found(high) {
          working();
          if (!signal.aborted) found(isOn(high));
        },
        edge(high, stamp) {
          if (!signal.aborted) button.edge(isOn(high), stamp);
        },
        lost: () => button.doubt(),
      });
      await until(signal, watcher.failure).finally(watcher.release);
    } finally {
      button.interrupt();
    }
  };

  // The level that is found ends a fault.
  const watching = retry(host.clock, watch, (fault) => fault !== undefined && host.fault(fault));
  return {
    readsAtStart: true,
    async stop() {
      button.interrupt();
      levels.set(name, { wiring, on: button.level ?? before });
      await watching.stop();
      claim.release();
    },
  };
}
