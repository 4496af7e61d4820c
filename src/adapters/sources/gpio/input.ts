import type { Source, SourceHost } from '../../../runtime/ports/source.js';
import { type Attempt, retry, until } from '../system/retry.js';
import type { LineWatcher, OpenGpio } from './access.js';
import { Button } from './button.js';
import { LineClaim } from './claim.js';
import type { GpioSource } from './kind.js';
import { openGpio } from './open.js';

export function startGpioInput(host: SourceHost, spec: GpioSource, open: OpenGpio = openGpio): Source {
  const claim = new LineClaim(spec, open);
  let watcher: LineWatcher | undefined;
  const button = new Button(host, spec, () => watcher?.catchUp());
  const isOn = (high: boolean): boolean => high !== (spec.activeLow ?? false);

  const watch: Attempt = async (signal, working) => {
    const { access, line } = await claim.take();
    try {
      watcher = await access.watch(line, spec.bias, {
        found(high) {
          working();
          if (!signal.aborted) button.found(isOn(high));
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
      await watching.stop();
      claim.release();
    },
  };
}
