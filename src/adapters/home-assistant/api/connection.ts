import type { WebSocket } from 'ws';
import type { Alarm, Clock } from '../../../core/clock.js';
import { backOff } from '../../../core/extras/back-off.js';
import { requirePackage } from '../../../device/commonjs.js';
import { targetMap } from '../../../device/home-assistant/action.js';
import type { EntityState } from '../../../device/home-assistant/entity.js';
import { MASK } from '../../../device/shape.js';
import { member } from '../../../expression/values.js';
import type { RequestFailure } from '../../../runtime/ports/effect.js';
import type {
  ConnectionLoss,
  HomeConnection,
  HomeListener,
  ServiceCall,
} from '../../../runtime/ports/home-assistant.js';
import type { Logger } from '../../../runtime/ports/logger.js';
import type { ApiEndpoint } from './endpoint.js';
import { type ApiFrame, applyDifferences, parseFrame } from './frames.js';

const RETRY = [250, 5000] as const;
/** Home Assistant shows its owner each failed login, and can be set to ban the address after some. */
const RETRY_REFUSED = [30_000, 3_600_000] as const;
const PING_EVERY = 15_000;
/** For a ping, and for each stage of connecting. */
const ANSWER_WITHIN = 15_000;
const STARTUP_POLL = 500;
const CLOSE_WAIT = 300;
/** The errors of a call that another try would meet again. An action that is not found may yet be loaded. */
const FINAL = /^(invalid_format|service_validation_error|unauthorized|not_allowed|not_supported|template_error)$/;

/** Home Assistant's WebSocket API. It reconnects for ever. */
export class ApiConnection implements HomeConnection {
  private listener: HomeListener | undefined;
  private socket: WebSocket | undefined;
  /** Present once the snapshot is in. */
  private states: Map<string, EntityState> | undefined;
  private readonly answers = new Map<number, (frame: ApiFrame) => void>();
  private lastId = 0;
  /** The next try or ping, or the time limit of one. */
  private alarm: Alarm | undefined;
  private failures = 0;
  private refusals = 0;
  private logged = '';

  constructor(
    private readonly endpoint: ApiEndpoint,
    private readonly clock: Clock,
    private readonly log: Logger,
  ) {}

  start(listener: HomeListener): void {
    this.listener = listener;
    this.connect();
  }

  call({ action, target, data }: ServiceCall, done: (failure?: RequestFailure) => void): void {
    const [domain, service] = action.split('.');
    this.ask({ type: 'call_service', domain, service, target: targetMap(target), service_data: data }, ({ error }) => {
      if (!error) return done();
      const why = error.code === 'not_found' ? 'Home Assistant has no such action' : 'Home Assistant answered';
      const answer = (error.message || error.code).replaceAll(this.endpoint.token, MASK);
      done({ why, answer, passing: !FINAL.test(error.code) });
    });
  }

  ping(answered: () => void): void {
    this.ask({ type: 'ping' }, answered);
  }

  /** Only while connected. Gives the names of the actions of one domain, such as `notify.notify`. */
  actions(domain: string, listed: (names: string[]) => void): void {
    this.ask({ type: 'get_services' }, ({ result }) =>
      listed(Object.keys(Object(member(result, domain))).map((name) => `${domain}.${name}`)),
    );
  }

  async stop(): Promise<void> {
    const socket = this.release();
    if (socket === undefined) return;
    const closed = new Promise((resolve) => socket.once('close', resolve));
    const impatience = setTimeout(() => socket.terminate(), CLOSE_WAIT);
    socket.close(1001);
    await closed;
    clearTimeout(impatience);
  }

  private connect(): void {
    const socket = new (requirePackage('ws').WebSocket)(this.endpoint.url, { perMessageDeflate: false });
    this.socket = socket;
    this.expectAnswer();
    socket.on('message', (bytes) => {
      if (socket !== this.socket) return;
      const frame = parseFrame(bytes.toString());
      if (frame === undefined) this.lose('what it sends is not the WebSocket API of Home Assistant');
      else this.receive(frame);
    });
    socket.on('error', (error: NodeJS.ErrnoException) => {
      if (socket === this.socket) this.lose(error.message || (error.code ?? 'the connection failed'));
    });
    socket.on('close', () => {
      if (socket === this.socket) this.lose('the connection closed');
    });
  }

  private receive(frame: ApiFrame): void {
    const { type, id, event } = frame;
    if (type === 'auth_required')
      this.socket?.send(JSON.stringify({ type: 'auth', access_token: this.endpoint.token }));
    else if (type === 'auth_ok') this.awaitRunning();
    else if (type === 'auth_invalid') this.refused();
    else if (event !== undefined) this.update(event);
    else if (typeof id === 'number') {
      const answer = this.answers.get(id);
      this.answers.delete(id);
      answer?.(frame);
    }
  }

  /** While it starts, entities and actions are missing. */
  private awaitRunning(): void {
    this.refusals = 0;
    this.expectAnswer();
    this.ask({ type: 'get_config' }, ({ result }) => {
      if (member(result, 'state') === 'RUNNING') {
        this.expectAnswer();
        this.ask({ type: 'subscribe_entities' }, ({ error }) => error && this.lose('it will not list its entities'));
      } else {
        this.wait(STARTUP_POLL, () => this.awaitRunning());
        this.listener?.disconnected({ why: `Home Assistant at ${this.endpoint.shown} is starting or stopping` });
      }
    });
  }

  private update(event: NonNullable<ApiFrame['event']>): void {
    const { states } = this;
    if (states !== undefined) {
      for (const id of applyDifferences(states, event)) this.listener?.changed(id, states.get(id));
      return;
    }
    this.states = new Map();
    applyDifferences(this.states, event);
    this.log.info(`Connected to Home Assistant at ${this.endpoint.shown}.`);
    this.logged = '';
    this.pingLater();
    this.listener?.connected(new Map(this.states));
  }

  private pingLater(): void {
    this.wait(PING_EVERY, () => {
      // Only a connection that lasts resets the back-off.
      this.failures = 0;
      this.expectAnswer();
      this.ping(() => this.pingLater());
    });
  }

  private ask(command: object, answered: (frame: ApiFrame) => void): void {
    if (this.socket === undefined || this.socket.readyState !== this.socket.OPEN) return;
    this.answers.set(++this.lastId, answered);
    this.socket.send(JSON.stringify({ ...command, id: this.lastId }));
  }

  private expectAnswer(): void {
    this.wait(ANSWER_WITHIN, () => this.lose('it does not answer', true));
  }

  private lose(cause: string, silent = false): void {
    const why = `Home Assistant at ${this.endpoint.shown} cannot be reached: ${cause}`;
    // An error of the network may come long after the last sign of life.
    this.retry({ why, silent: silent || cause !== 'the connection closed' }, backOff(this.failures++, ...RETRY));
  }

  private refused(): void {
    const why = `Home Assistant at ${this.endpoint.shown} refuses the token; make a new long-lived one under Security in your profile there, and put it in UFSM_HOMEASSISTANT_TOKEN`;
    this.retry({ why, lasting: true }, backOff(this.refusals++, ...RETRY_REFUSED));
  }

  private retry(loss: ConnectionLoss, pause: number): void {
    this.release()?.terminate();
    if (loss.why !== this.logged) this.log[loss.lasting ? 'error' : 'warn'](`${loss.why}. Trying again.`);
    this.logged = loss.why;
    this.wait(pause, () => this.connect());
    this.listener?.disconnected(loss);
  }

  /** Nothing more is heard from the present socket. */
  private release(): WebSocket | undefined {
    const { socket } = this;
    this.socket = this.states = undefined;
    this.answers.clear();
    this.clock.clear(this.alarm);
    return socket;
  }

  private wait(ms: number, then: () => void): void {
    this.clock.clear(this.alarm);
    this.alarm = this.clock.after(ms, then);
  }
}
