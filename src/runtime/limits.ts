export interface Limits {
  /** Bytes of one payload, in or out, and of one machine's data. */
  readonly payload: number;
  /** Levels of nesting in a payload. */
  readonly nesting: number;
  /** Events that may wait for one machine. */
  readonly queue: number;
  /** Machines of one keyed device. */
  readonly instances: number;
  /** Machines of one keyed device that stay built although they are idle. The others are packed. */
  readonly awake: number;
  /** Commands that are not yet sent. */
  readonly commands: number;
  /** Milliseconds for a handler. */
  readonly handlerTimeout: number;
}

const DEFAULTS: Limits = {
  payload: 256 * 1024,
  nesting: 64,
  queue: 1024,
  instances: 100_000,
  awake: 10_000,
  commands: 10_000,
  handlerTimeout: 30_000,
};

export function withDefaults(limits: Partial<Limits> = {}): Limits {
  return { ...DEFAULTS, ...Object.fromEntries(Object.entries(limits).filter(([, value]) => value !== undefined)) };
}
