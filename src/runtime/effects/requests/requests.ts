import type { OutsideRequest } from '../../../device/actions/request.js';
import type { Device } from '../../../device/device.js';
import { causeOf } from '../../../device/problem.js';
import type { SecretValues } from '../../../expression/secrets/markers.js';
import type { Shared } from '../../assemble.js';
import { Refusal } from '../../ingress/refusal.js';
import { nameOf } from '../../observe/errors.js';
import type { Reason } from '../../observe/history.js';
import type { Address, Fault } from '../../observe/view.js';
import type { RequestFailure, SendRequest } from '../../ports/effect.js';
import { inSerialOrder } from '../../ports/store.js';
import { inMib, MOST_BYTES } from '../../size.js';
import { RequestLine, type WaitingRequest } from './line.js';
import { quoteAnswer, type StoredRequest, toSendable, toStored } from './stored.js';

/** Commands have the outbox's group `''`, which is all that a release without requests reads. */
const GROUP = 'requests';
const MOST_REQUESTS = 1000;
/** Failures in a row after which a passing one counts as a fault. It is tried on all the same. */
const TRIES = 3;

const titleOf = ({ shown: { summary } }: StoredRequest): string =>
  summary.length > 200 ? `${summary.slice(0, 200)}…` : summary;

/** Requests to other programs, stored from their step until they are answered, refused or out of time. */
export class Requests {
  /** Of the newest request. */
  serial = 0;
  private released = 0;
  private readonly lines = new Map<string, RequestLine>();
  /** The lines with requests that wait for a commit. */
  private readonly held = new Set<RequestLine>();
  /** One for each device and line, until a request of theirs gets through. */
  private readonly failing = new Map<string, Fault>();
  /** By device. They outlast an edit or an unload, for the requests that still wait. */
  private readonly secrets = new Map<string, SecretValues>();
  private count = 0;
  private bytes = 0;
  private closed = false;

  constructor(
    private readonly shared: Pick<Shared, 'clock' | 'journal' | 'reporter' | 'log'>,
    private readonly sendRequest: SendRequest | undefined,
  ) {}

  get faults(): Fault[] {
    return [...this.failing.values()];
  }

  /** Whether an answer is awaited. */
  get busy(): boolean {
    return [...this.lines.values()].some(({ sending }) => sending !== undefined);
  }

  restore(): void {
    const stored = inSerialOrder(this.shared.journal.read('outbox', GROUP));
    for (const [serial, text] of stored) {
      this.serial = Number(serial);
      this.enqueue(text);
    }
  }

  add(from: Address, request: OutsideRequest, { secrets }: Device): void {
    const value = JSON.stringify(toStored(from, request, this.shared.clock.date(), secrets));
    this.shared.journal.create({ shelf: 'outbox', group: GROUP, name: String(++this.serial), value });
    this.enqueue(value);
    if (this.count > MOST_REQUESTS) this.drop(({ waiting }) => waiting.size, `${MOST_REQUESTS}`);
    while (this.bytes > MOST_BYTES.requests && this.drop(({ bytes }) => bytes, `${inMib(MOST_BYTES.requests)} of`));
  }

  /** Requests up to this serial have been through a commit, and may leave. */
  release(serial: number): void {
    if (serial === this.released || this.closed) return;
    this.released = serial;
    const lines = [...this.held];
    if (serial === this.serial) this.held.clear();
    for (const line of lines) line.advance();
  }

  /** A device begins to run. Requests that wait get its secrets as they are now. */
  follow({ name, secrets }: Device): void {
    this.forget(name);
    if (secrets !== undefined) this.secrets.set(name, new Map([...(this.secrets.get(name) ?? []), ...secrets.values]));
  }

  /** What the requests of this kind were waiting for is back, so they need not sit out their pauses. */
  resume(kind: string): void {
    for (const [name, line] of this.closed ? [] : [...this.lines]) if (name.startsWith(`${kind} `)) line.resume();
  }

  /** The device is replaced or gone, and may never ask those targets again. */
  forget(device: string): void {
    for (const [name, { machine }] of this.failing) if (machine === device) this.setFault(name, undefined);
  }

  /** Nothing more is sent. What has no answer yet goes again after the next start. */
  close(): void {
    this.closed = true;
    for (const line of this.lines.values()) line.stop();
  }

  private enqueue(text: string): void {
    const { clock } = this.shared;
    const stored: StoredRequest = JSON.parse(text);
    const deadline = clock.now() + Math.min(stored.expires[0] - clock.date(), stored.expires[1]);
    const line = this.lines.get(stored.line) ?? this.openLine(stored.line);
    line.add({ ...stored, serial: this.serial, bytes: text.length, deadline });
    this.held.add(line);
    this.count++;
    this.bytes += text.length;
  }

  private openLine(name: string): RequestLine {
    const line: RequestLine = new RequestLine({
      clock: this.shared.clock,
      mayLeave: ({ serial }) => serial <= this.released,
      send: (request, signal, done) => this.send(request, signal, done),
      tried: (request, failure, failures) => this.tried(request, failure, failures),
      expired: (request, last) => {
        this.shared.reporter.counters.droppedCommands++;
        this.giveUp(request, `expired unsent${last ? `: ${last.why}` : ''}`);
      },
      emptied: () => {
        this.lines.delete(name);
        this.held.delete(line);
      },
    });
    this.lines.set(name, line);
    return line;
  }

  private send(stored: StoredRequest, signal: AbortSignal, done: (failure?: RequestFailure) => void): void {
    try {
      const request = toSendable(stored, this.secrets.get(stored.from.machine));
      this.sendRequest?.(request, signal, (failure) => {
        const words = quoteAnswer(failure?.answer ?? '', request);
        done(failure && words !== '' ? { ...failure, why: `${failure.why}: ${words}` } : failure);
      });
    } catch (error) {
      this.shared.clock.after(0, () => done({ why: causeOf(error), passing: true }));
    }
  }

  private tried(request: WaitingRequest, failure: RequestFailure | undefined, failures: number): void {
    const { from, line } = request;
    const name = `${from.machine} ${line}`;
    if (failure === undefined) {
      this.remove(request);
      if (this.failing.has(name)) this.shared.log.info(from, `${nameOf(from)}: ${titleOf(request)} got through`);
      this.setFault(name, undefined);
    } else if (!failure.passing) this.giveUp(request, `was refused: ${failure.why}`);
    else if (failures >= TRIES) {
      const message = `${titleOf(request)} keeps failing, and is tried on: ${failure.why}`;
      if (failures === TRIES || !this.failing.has(name)) this.report(request, 'output_fault', message);
      this.setFault(name, { ...from, message });
    }
  }

  private giveUp(request: WaitingRequest, outcome: string): void {
    const message = `${titleOf(request)} ${outcome}`;
    this.remove(request);
    this.report(request, 'output_fault', message);
    this.setFault(`${request.from.machine} ${request.line}`, { ...request.from, message });
  }

  /** The oldest of the heaviest line goes, so that a dead host pushes out only its own. False if none can. */
  private drop(weightOf: (line: RequestLine) => number, most: string): boolean {
    let [victim, heaviest]: [WaitingRequest | undefined, number] = [undefined, 0];
    for (const line of this.lines.values()) {
      const [first, second] = line.waiting;
      const oldest = first === line.sending ? second : first;
      if (oldest !== undefined && weightOf(line) > heaviest) [victim, heaviest] = [oldest, weightOf(line)];
    }
    if (victim === undefined) return false;
    this.remove(victim);
    this.shared.reporter.counters.droppedCommands++;
    this.report(victim, 'queue_full', `${titleOf(victim)} was dropped: ${most} requests are waiting`);
    return true;
  }

  private remove(request: WaitingRequest): void {
    this.lines.get(request.line)?.remove(request);
    this.count--;
    this.bytes -= request.bytes;
    this.shared.journal.put({ shelf: 'outbox', group: GROUP, name: String(request.serial), value: undefined });
  }

  private report({ from, kind }: WaitingRequest, reason: Reason, message: string): void {
    const { reporter, clock } = this.shared;
    reporter.refuse({ ...from, time: clock.date(), cause: `${kind} request` }, new Refusal(reason, message));
  }

  private setFault(name: string, fault: Fault | undefined): void {
    const before = this.failing.get(name);
    const changed = fault ?? before;
    if (changed === undefined || before?.message === fault?.message) return;
    if (fault === undefined) this.failing.delete(name);
    else this.failing.set(name, fault);
    this.shared.reporter.faultsChanged({ machine: changed.machine });
    const [oldest = ''] = this.failing.keys();
    if (this.failing.size > MOST_REQUESTS) this.setFault(oldest, undefined);
  }
}
