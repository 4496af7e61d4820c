import type { CommandRequest } from '../../device/action.js';
import type { Address } from '../observe/view.js';
import type { Delivered, Outbound, PublishFailure, Transport } from '../ports/transport.js';
import { MOST_BYTES } from '../size.js';
import { HeldList, sizeOfMessage } from './held-list.js';
import type { CommandSender, Outbox, StoredCommand } from './outbox.js';
import type { LevelSender } from './outputs/link.js';
import { RefusedTopics, type RefusedTopicsOptions } from './refused-topics.js';

/** Past this many unsent states, only the newest of each machine is kept. */
const MOST_STATES = 50_000;
const MOST_NOTICES = 250_000;
/** Errors wait for the broker too, since a sensor's first fault tends to come before the connection. */
const MOST_OFFLINE_NOTICES = 100;
/** With more commands waiting than this, those on one topic no longer wait for each other's answers. */
const FLOOD = 64;
/** Whom a fault is put down to if the message is no machine's. */
const DAEMON: Address = { machine: 'ufsm' };

export interface Publishable {
  readonly address: Address;
  readonly gone: boolean;
  readonly seq: number;
  /** False before its first step has ended, and once a reload has put another in its place. */
  readonly current: boolean;
  /** The retained message of its state as it is now. */
  stateOutbound(): Outbound;
  /** For one that is not current: what stands for it now, if it was put away. */
  successor(): Publishable | undefined;
}

/** Machines whose states are to go out again. Each is taken as it is when its turn comes. */
export type StateBacklog = Iterator<Publishable, void>;

export interface PublisherOptions extends Omit<RefusedTopicsOptions, 'resumed'> {
  readonly transport: Transport;
  readonly outbox: Outbox;
  commitSoon(): void;
  /** Told the topic of each command that leaves. */
  commanded(topic: string): void;
  noticeDropped(): void;
}

/** Sends levels, commands, states and notices once they are released, no faster than the broker takes them. */
export class Publisher implements CommandSender {
  readonly refused: RefusedTopics;
  online = false;
  private inFlight = 0;
  private bytesInFlight = 0;
  /** Whether the last `send` had to leave something behind. */
  private congested = false;
  private readonly states = new HeldList<{ readonly of: Publishable; readonly message: Outbound }>();
  private readonly notices = new HeldList<{ readonly message: Outbound; readonly from: Address }>();
  /** Machines whose newest state has yet to go out, and whose earlier ones never will. */
  private readonly behind = new Set<Publishable>();
  private backlogs: StateBacklog[] = [];
  private readonly levels = new Set<LevelSender>();
  /** Those that must not be tried again, as something else may drive their hardware now. */
  private readonly droppedLevels = new WeakSet<LevelSender>();
  /** By topic, how many commands are in flight that the broker may yet refuse. */
  private readonly unanswered = new Map<string, number>();
  /** Whether a command waits for the answer to one of those. */
  private awaitsAnswer = false;
  private flooding = false;
  /** By topic, the newest retained notice in flight. Only that one is worth another try. */
  private readonly newestNotices = new Map<string, Outbound>();
  /** Whether the last commit worked. */
  private stored = true;

  private readonly transport: Transport;
  private readonly outbox: Outbox;
  private readonly commitSoon: () => void;

  constructor(private readonly options: PublisherOptions) {
    this.transport = options.transport;
    this.outbox = options.outbox;
    this.commitSoon = options.commitSoon;
    this.refused = new RefusedTopics({ ...options, resumed: options.commitSoon });
  }

  get sending(): boolean {
    return !this.transport.stalled && !this.refused.stuck;
  }

  /** Whether the broker has yet to get something that it could get now. */
  get busy(): boolean {
    const waits = this.congested || this.awaitsAnswer || this.refused.anyPaused;
    return this.online && (waits || this.inFlight > 0 || this.levels.size > 0);
  }

  /** Whether there are states to send, and room for them. Those of machines that are gone take up a turn unsent. */
  get hasMore(): boolean {
    const waiting = this.states.released + this.behind.size + this.backlogs.length;
    return this.online && !this.congested && this.stored && waiting > 0;
  }

  get room(): number {
    return this.roomInBytes > 0 ? this.transport.window - this.inFlight : 0;
  }

  private get roomInBytes(): number {
    return MOST_BYTES.inFlight - this.bytesInFlight;
  }

  private get hasRoomForState(): boolean {
    return this.states.items.length < this.room && this.states.bytes < this.roomInBytes;
  }

  command(from: Address, request: CommandRequest, safety: boolean): void {
    this.outbox.publish(from, request, safety, !this.online || this.congested || this.refused.isPaused(request.topic));
  }

  level(sender: LevelSender): void {
    this.droppedLevels.delete(sender);
    this.levels.add(sender);
    this.commitSoon();
  }

  dropLevel(sender: LevelSender): void {
    this.levels.delete(sender);
    this.droppedLevels.add(sender);
  }

  /** Offline there is nothing to keep: every state goes out on connecting. */
  state(of: Publishable): void {
    if (!this.online && of.seq === 0) this.outbox.unpublished.add(of.stateOutbound().topic);
    if (!this.online) return;
    if (this.behind.size > 0) this.behind.delete(of);
    this.states.push({ of, message: of.stateOutbound() });
    const most = Math.min(MOST_STATES, this.transport.mostStates ?? MOST_STATES);
    if (this.states.items.length > most || this.states.bytes > MOST_BYTES.states) this.keepNewestStates();
  }

  /** Sends a machine's state again, as it is when its turn comes. */
  refresh(of: Publishable): void {
    if (!this.online) return;
    this.behind.add(of);
    this.commitSoon();
  }

  /** `refresh`, for more machines than can be held at once. */
  refreshAll(backlog: StateBacklog): void {
    this.backlogs.push(backlog);
    this.commitSoon();
  }

  notice(message: Outbound, from = DAEMON): void {
    const { items, bytes } = this.notices;
    const fits = items.length < (this.online ? MOST_NOTICES : MOST_OFFLINE_NOTICES) && bytes < MOST_BYTES.notices;
    if (fits) this.notices.push({ message, from });
    else this.options.noticeDropped();
    this.commitSoon();
  }

  disconnected(): void {
    this.online = this.congested = this.awaitsAnswer = false;
    this.inFlight = this.bytesInFlight = 0;
    this.states.clear();
    this.notices.clear();
    this.behind.clear();
    this.backlogs = [];
    this.levels.clear();
    this.unanswered.clear();
    this.newestNotices.clear();
    this.refused.disconnected();
    this.outbox.takeBack();
  }

  /** A commit begins: all that is here now belongs to it, and nothing that comes later. */
  seal(): void {
    const { states, notices } = this;
    // A machine's present state is safe to take only now, when all its steps so far are in the commit.
    for (const waiting of this.behind) {
      if (!this.hasRoomForState) break;
      this.behind.delete(waiting);
      const of = waiting.current ? waiting : waiting.successor();
      if (of?.gone === false) states.push({ of, message: of.stateOutbound() });
    }
    while (this.backlogs[0] !== undefined && this.hasRoomForState) {
      const { done, value: of } = this.backlogs[0].next();
      if (done) this.backlogs.shift();
      else states.push({ of, message: of.stateOutbound() });
    }
    states.sealed = states.items.length;
    notices.sealed = notices.items.length;
  }

  /** The commit is over. While commits fail, states are held. */
  release(stored: boolean): void {
    this.stored = stored;
    if (!stored) this.keepNewestStates();
    this.states.released = this.states.sealed;
    this.notices.released = this.notices.sealed;
  }

  send(): void {
    if (!this.online) return;
    if (this.outbox.unpublished.size > 0) this.outbox.unpublished.clear();
    // Nothing else goes while a level waits for room.
    this.congested = this.levels.size > 0 && !this.sendLevels();
    if (this.congested) return;
    this.awaitsAnswer = false;
    this.outbox.dispatch(this);
    for (const { of, message } of this.states.take(this.room, this.roomInBytes))
      if (!of.gone) this.sendState(of, message);
    if (this.notices.released > 0)
      for (const { message, from } of this.notices.take(this.room, this.roomInBytes)) this.sendNotice(message, from);
    this.congested = this.room <= 0;
  }

  /** Had a command left before the answer to the last on its topic, a refusal of that one would swap the two. */
  turnOf({ topic }: StoredCommand, waiting: number): 'now' | 'pass' | 'wait' {
    if (this.refused.isPaused(topic)) return 'pass';
    this.flooding = waiting > FLOOD || (this.flooding && waiting > 1);
    this.awaitsAnswer = this.unanswered.has(topic) && (!this.flooding || this.refused.refusedAny);
    return this.awaitsAnswer ? 'wait' : 'now';
  }

  carryOut(
    { topic, payload, qos, retain, from, shown }: StoredCommand,
    expiresIn: number | undefined,
    done: (again: boolean) => void,
  ): void {
    const { unanswered } = this;
    const refusable = qos === 1 && this.transport.mayRefuse === true;
    if (refusable) unanswered.set(topic, (unanswered.get(topic) ?? 0) + 1);
    this.publish({ topic, payload, qos, retain, expiresIn, shown }, from, (failure) => {
      if (refusable) {
        const left = (unanswered.get(topic) ?? 1) - 1;
        if (left > 0) unanswered.set(topic, left);
        else unanswered.delete(topic);
      }
      done(failure?.passing === true);
    });
    this.options.commanded(topic);
  }

  /** False if the broker has no room for all of them. */
  private sendLevels(): boolean {
    for (const sender of this.levels) {
      const commands = sender.commands();
      if (commands.length > this.room && this.inFlight > 0) return false;
      this.levels.delete(sender);
      if (commands.length > 0 && commands.every(({ topic }) => this.refused.isPaused(topic))) {
        for (const { topic } of commands) this.levelAfterPause(sender, topic);
        continue;
      }
      const done = sender.sending();
      const failures: PublishFailure[] = [];
      let left = commands.length;
      for (const [index, command] of commands.entries()) {
        // One topic may take both the level and a request for a report.
        const nth = commands.slice(0, index).filter(({ topic }) => topic === command.topic).length;
        const level = `${sender.target} ${command.topic} ${nth}`;
        this.publish({ qos: 1, ...command, level, last: sender.retired }, sender.address, (failure) => {
          if (failure) failures.push(failure);
          if (failure?.passing) this.levelAfterPause(sender, command.topic);
          if (--left === 0) done(failures.length === commands.length ? failure : undefined);
        });
      }
    }
    return true;
  }

  /** The sender is asked anew, so a level that is out of date by then never goes. */
  private levelAfterPause(sender: LevelSender, topic: string): void {
    this.refused.afterPause(topic, sender, () => this.droppedLevels.has(sender) || this.level(sender));
  }

  /** A state that is refused is not sent again, but the machine's newest is. */
  private sendState(of: Publishable, message: Outbound): void {
    const { refused } = this;
    const answered: Delivered = (failure) => {
      if (failure?.passing) refused.afterPause(message.topic, of, () => this.refresh(of));
    };
    if (refused.isPaused(message.topic)) refused.afterPause(message.topic, of, () => this.refresh(of));
    else this.publish(message, of.address, answered);
  }

  private sendNotice(message: Outbound, from: Address): void {
    const { topic, retain } = message;
    const later = (): void => {
      const retry = (): void => this.sendNotice(message, from);
      const held = this.refused.afterPause(topic, retain ? topic : message, retry, sizeOfMessage(message));
      if (!held) this.options.noticeDropped();
    };
    if (this.refused.isPaused(topic)) {
      this.newestNotices.delete(topic);
      later();
      return;
    }
    if (retain) this.newestNotices.set(topic, message);
    this.publish(message, from, (failure) => {
      const current = !retain || (this.newestNotices.get(topic) === message && this.newestNotices.delete(topic));
      if (current && failure?.passing) later();
    });
  }

  private keepNewestStates(): void {
    for (const { of } of this.states.items) this.behind.add(of);
    this.states.clear();
  }

  private publish(message: Outbound, from: Address, done: Delivered): void {
    const size = sizeOfMessage(message);
    this.inFlight++;
    this.bytesInFlight += size;
    this.transport.publish(message, (failure) => {
      this.inFlight--;
      this.bytesInFlight -= size;
      if (failure) this.refused.refused(message, from, failure);
      else this.refused.taken(message.topic);
      done(failure);
      if (this.congested || this.awaitsAnswer) this.commitSoon();
    });
  }
}
