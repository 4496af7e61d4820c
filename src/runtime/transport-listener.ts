import type { Shared } from './assemble.js';
import type { Deployment } from './machines/deployment.js';
import type { TransportListener } from './ports/transport.js';

/** What the parts of a runtime do when its broker comes, goes and sends. */
export function transportListener(
  shared: Shared,
  running: () => Iterable<Deployment>,
  commit: () => Promise<void> | undefined,
): TransportListener {
  const { subscriptions, journal, publisher, reporter, outputs, outage } = shared;
  return {
    message: (message) => subscriptions.route(message),
    acknowledgementDue: () => journal.commitSoon(),
    connected: (backlog = false) => {
      publisher.online = true;
      outputs.mqtt.connected(backlog);
      for (const { registry, confirmations } of running()) {
        for (const machine of registry.machines.awake()) publisher.refresh(machine);
        registry.idle?.republish();
        confirmations.connected();
      }
      reporter.tell((watcher) => watcher.connected?.());
      return commit();
    },
    caughtUp: () => {
      outage.caughtUp();
      outputs.mqtt.caughtUp();
    },
    disconnected: (silence = 0) => {
      outage.disconnected(silence);
      publisher.disconnected();
      outputs.disconnected();
    },
  };
}
