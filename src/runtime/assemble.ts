import type { Clock } from '../core/clock.js';
import type { Device } from '../device/device.js';
import type { Remote } from './cluster/remote.js';
import { Followers } from './effects/followers.js';
import { MessageBus } from './effects/message-bus.js';
import { type DropCause, Outbox, type OutboxEntry, targetOf } from './effects/outbox.js';
import { FirstReadings } from './effects/outputs/first-readings.js';
import { Outputs } from './effects/outputs/outputs.js';
import { Publisher } from './effects/publisher.js';
import { Requests } from './effects/requests/requests.js';
import { callThrough } from './home-assistant/calls.js';
import { Entities } from './home-assistant/entities.js';
import { EventIds } from './ingress/event-ids.js';
import { deliverMessage } from './ingress/messages.js';
import { Outage } from './ingress/outage.js';
import { Subscriptions } from './ingress/subscriptions.js';
import { Journal, type JournalOptions } from './journal.js';
import { type Limits, withDefaults } from './limits.js';
import type { StallMarks } from './machines/code-faults.js';
import type { Deployment } from './machines/deployment.js';
import type { Vet } from './machines/hazards.js';
import { Notes } from './notes.js';
import { Counters } from './observe/counters.js';
import { dropNoter } from './observe/drops.js';
import { Errors, nameOf } from './observe/errors.js';
import { Reporter } from './observe/reporter.js';
import type { SendRequest } from './ports/effect.js';
import type { HomeConnection } from './ports/home-assistant.js';
import type { Logger } from './ports/logger.js';
import type { OutputPorts } from './ports/output.js';
import type { StartSource } from './ports/source.js';
import type { Store } from './ports/store.js';
import type { Transport } from './ports/transport.js';
import { inMib, MOST_BYTES } from './size.js';
import { Topics } from './topics.js';

export interface RuntimeOptions extends OutputPorts {
  readonly clock: Clock;
  /** Whoever opened it closes it. */
  readonly store: Store;
  readonly transport: Transport;
  readonly log: Logger;
  readonly prefix?: string;
  readonly limits?: Partial<Limits>;
  readonly stalls?: StallMarks;
  /** Differs after each boot of the computer. */
  readonly boot?: string;
  readonly startSource?: StartSource;
  readonly sendRequest?: SendRequest;
  /** It is started when something first needs it. */
  readonly homeAssistant?: HomeConnection;
  /** Gives the check of a device's restored machines against what is proved of it. Awaited at each load. */
  readonly vet?: (device: Device) => Promise<Vet | undefined>;
  /** In a cluster, where this runtime has only some of the machines. */
  readonly remote?: (shared: Shared, deployments: ReadonlyMap<string, Deployment>) => Remote;
  /** Schedules a commit, after whatever else has arrived. */
  readonly soon?: (commit: () => void) => void;
  /** Without `soon`, the milliseconds that a commit waits in a rush, so that more steps share it. Default 1. */
  readonly rushWait?: number;
  /** Real milliseconds that a stop or a reload waits for async handlers. Default 1,500. */
  readonly stopTimeout?: number;
}

/** The parts of a runtime that all its devices share. */
export interface Shared {
  readonly clock: Clock;
  readonly log: Logger;
  readonly limits: Limits;
  readonly topics: Topics;
  readonly transport: Transport;
  readonly journal: Journal;
  readonly notes: Notes;
  readonly outage: Outage;
  readonly outbox: Outbox;
  readonly requests: Requests;
  readonly outputs: Outputs;
  readonly firstReadings: FirstReadings;
  readonly publisher: Publisher;
  readonly reporter: Reporter;
  readonly subscriptions: Subscriptions;
  readonly bus: MessageBus;
  readonly followers: Followers;
  readonly entities: Entities;
  readonly ids: EventIds;
  readonly stalls: StallMarks | undefined;
  readonly remote: Remote | undefined;
  /** Looks whether the wall clock was set, as each commit does. */
  readonly followClock: () => void;
}

type Hooks = Pick<JournalOptions, 'commit' | 'fenced'> &
  Pick<Shared, 'followClock'> & { readonly deployments: ReadonlyMap<string, Deployment> };

/** Outside a rush, nothing waits. */
const pace =
  (rushWait = 1): JournalOptions['soon'] =>
  (commit, rush) =>
    void (rush ? setTimeout(commit, rushWait) : setImmediate(commit));

/** Makes the parts that all devices of a runtime share. */
export function assemble(options: RuntimeOptions, hooks: Hooks): Shared {
  const { clock, store, transport, log, soon = pace(options.rushWait) } = options;
  const { deployments } = hooks;
  const limits = withDefaults(options.limits);
  const topics = new Topics(options.prefix ?? 'ufsm');
  const counters = new Counters();
  const noteDrop = dropNoter(counters, clock, log);
  const journal = new Journal({ ...hooks, store, clock, log, soon, noteDrop, commitTime: counters.commitTime });
  const dropped = (entry: OutboxEntry, why: DropCause): void => {
    const { from, shown: topic = targetOf(entry) } = entry;
    counters.droppedCommands++;
    if (why === 'expired') log.warn({ ...from, topic }, `${nameOf(from)}: the command to ${topic} expired unsent`);
    else {
      const most = why === 'count' ? limits.commands : `${inMib(MOST_BYTES.commands)} of`;
      const message = `the command to ${topic} was dropped: ${most} commands are waiting for the broker`;
      errors.report({ address: from, reason: 'queue_full', message });
    }
  };
  const outbox = new Outbox({ journal, clock, capacity: limits.commands, dropped });
  const publisher = new Publisher({
    clock,
    transport,
    outbox,
    commitSoon: () => journal.commitSoon(),
    commanded: (topic) => outputs.mqtt.overwritten(topic),
    noticeDropped: () => noteDrop('notices', 1),
    faultChanged({ machine, key, message }, present) {
      if (present) errors.report({ address: { machine, key }, reason: 'output_fault', message });
      reporter.faultsChanged({ machine });
    },
  });
  const outputs = new Outputs(clock, options, () => shared);
  const errors: Errors = new Errors(publisher, topics, clock, log);
  const reporter: Reporter = new Reporter(journal, errors, counters, log, noteDrop);
  const bus = new MessageBus({
    deliver: (message, cause) =>
      remote ? remote.deliver(message, cause) : deliverMessage(deployments, message, cause),
    bounce: (from, { event }, refusal) =>
      reporter.refuse({ ...from, time: clock.date(), event, cause: 'send' }, refusal),
  });
  const subscriptions = new Subscriptions(transport, limits, log);
  const notes = new Notes(journal);
  const entities = new Entities(clock, options.homeAssistant, () => shared.requests.resume('action'));
  const call = callThrough(entities, clock);
  const send: SendRequest = (request, ...rest) =>
    (request.kind === 'action' ? call : options.sendRequest)?.(request, ...rest);
  const shared: Omit<Shared, 'remote'> & { remote: Remote | undefined } = {
    entities,
    outputs,
    firstReadings: new FirstReadings(clock, deployments),
    clock,
    log,
    limits,
    topics,
    transport,
    journal,
    notes,
    outage: new Outage(clock, notes, options.boot),
    outbox,
    requests: new Requests({ clock, journal, reporter, log }, send),
    publisher,
    reporter,
    subscriptions,
    bus,
    followers: new Followers(bus, deployments, () => remote),
    ids: new EventIds(journal),
    stalls: options.stalls,
    followClock: hooks.followClock,
    remote: undefined,
  };
  const remote: Remote | undefined = options.remote?.(shared, deployments);
  shared.remote = remote;
  return shared;
}
