import type { SendRequest } from '../../../runtime/ports/effect.js';
import type { HomeConnection } from '../../../runtime/ports/home-assistant.js';
import type { Lease } from './lease.js';

const LAPSED = { why: 'the cluster has yet to confirm that this daemon runs the machine', passing: true };

/** Sends a shard's requests only while its lease is held. */
export const leasedRequests =
  (send: SendRequest, lease: Lease): SendRequest =>
  (request, signal, done) => {
    if (lease.held) send(request, signal, done);
    else queueMicrotask(() => done(LAPSED));
  };

/** The same for Home Assistant. `passesLevels` says that levels are safe ones, and that no other daemon sends any. */
export function leasedHome(home: HomeConnection, lease: Lease, passesLevels: () => boolean): HomeConnection {
  return {
    start: (listener) => home.start(listener),
    call(call, done) {
      if (lease.held || (call.level && passesLevels())) home.call(call, done);
      else queueMicrotask(() => done(LAPSED));
    },
    ping: (answered) => home.ping(answered),
    stop: () => home.stop(),
  };
}
