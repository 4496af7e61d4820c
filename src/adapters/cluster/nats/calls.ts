import { randomUUID } from 'node:crypto';
import type { Msg } from '@nats-io/transport-node';
import { causeOf } from '../../../device/problem.js';
import type { Nats } from './connection.js';
import { Assembly, framed, type PartHeader, split, unframed } from './parts.js';

/** Half a call, whose other half was lost, is forgotten once this many later ones have begun. */
const MOST_UNFINISHED = 64;

interface CallHeader extends PartHeader {
  readonly id: string;
}

interface CallOutcome {
  readonly value?: unknown;
  readonly error?: string;
}

/** The call was not made, so making it again cannot do anything twice. */
export class NotDelivered extends Error {}

/** Calls between daemons, with JSON of any size both ways. Each is made at most once. */
export class Calls {
  private readonly inbox: string;
  private serial = 0;
  private readonly waiting = new Map<string, (outcome: CallOutcome | Error) => void>();
  private readonly unfinished = new Map<string, Assembly>();

  constructor(private readonly nats: Nats) {
    this.inbox = nats.names.subject('inbox', randomUUID());
    nats.connection.subscribe(`${this.inbox}.*`, {
      callback: (_error, message) => {
        const outcome =
          message.headers?.code === 503 ? new NotDelivered('it is not there') : this.receive<CallOutcome>(message);
        if (outcome !== undefined) this.waiting.get(message.subject)?.(outcome);
      },
    });
  }

  /** Answers the calls that are made to `name`. */
  serve<Question>(name: string, answer: (question: Question) => Promise<unknown>): void {
    this.nats.connection.subscribe(this.nats.names.subject('call', name), {
      callback: (_error, message) => {
        const { reply } = message;
        const question = reply ? this.receive<Question>(message) : undefined;
        if (question === undefined || reply === undefined) return;
        answer(question)
          .then((value) => this.send(reply, reply, { value }))
          .catch((error) => this.send(reply, reply, { error: causeOf(error) }))
          // The connection has been closed.
          .catch(() => {});
      },
    });
  }

  /** The answer is taken on trust: only daemons can reach these subjects. */
  call<Answer>(name: string, question: object, timeout: number): Promise<Answer> {
    const id = `${this.inbox}.${++this.serial}`;
    return new Promise((resolve, reject) => {
      this.send(this.nats.names.subject('call', name), id, question, id);
      const settle = (outcome: CallOutcome | Error): void => {
        clearTimeout(timer);
        this.waiting.delete(id);
        if (outcome instanceof Error) reject(outcome);
        else if (outcome.error !== undefined) reject(new Error(outcome.error));
        else resolve(outcome.value as Answer);
      };
      const timer = setTimeout(() => settle(new Error('it did not answer in time')), timeout).unref();
      this.waiting.set(id, settle);
    });
  }

  private send(subject: string, id: string, content: object, reply?: string): void {
    const pieces = split(Buffer.from(JSON.stringify(content)), this.nats.partSize);
    for (const [part, piece] of pieces.entries())
      this.nats.connection.publish(subject, framed({ id, part, parts: pieces.length }, piece), { reply });
  }

  private receive<Content>({ data, reply }: Msg): Content | undefined {
    try {
      const [header, piece] = unframed<CallHeader>(data);
      // A daemon may call itself, and then sees both halves under one id.
      const name = `${reply ? 'call' : 'answer'} ${header.id}`;
      const assembly = this.unfinished.get(name) ?? new Assembly();
      const whole = assembly.add(header, piece);
      if (whole === undefined) this.unfinished.set(name, assembly);
      else this.unfinished.delete(name);
      if (this.unfinished.size > MOST_UNFINISHED) this.unfinished.delete(this.unfinished.keys().next().value ?? '');
      return whole && JSON.parse(whole.toString());
    } catch {
      // Some other program has published there.
      return undefined;
    }
  }
}
