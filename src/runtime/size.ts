const MIB = 1024 * 1024;

/** The bytes that each buffer may hold, as `sizeOf` counts them. docs/concepts/durability.md has the same table. */
export const MOST_BYTES = {
  /** Of one device. */
  waitingEvents: 32 * MIB,
  /** Of one device. */
  postponedEvents: 16 * MIB,
  /** Commands, messages, raised events and timers. */
  oneStep: 16 * MIB,
  messages: 16 * MIB,
  eventIds: 16 * MIB,
  history: 16 * MIB,
  /** What watchers are to be told after the next commit. */
  news: 16 * MIB,
  states: 16 * MIB,
  notices: 32 * MIB,
  commands: 16 * MIB,
  safetyCommands: 32 * MIB,
  requests: 8 * MIB,
  /** Notices that the broker has refused for now. */
  refused: 8 * MIB,
  /** Published, and not yet confirmed by the broker. */
  inFlight: 8 * MIB,
} as const;

export const inMib = (bytes: number): string => `${bytes / MIB} MiB`;

/** Roughly the bytes that a value without cycles holds on to. It is much cheaper than writing the value as JSON. */
export function sizeOf(value: unknown): number {
  if (typeof value === 'string') return 8 + value.length;
  if (typeof value !== 'object' || value === null) return value === undefined ? 0 : 8;
  // What is stored of it is all that is kept for long, and its own fields may have cycles.
  if ('toJSON' in value && typeof value.toJSON === 'function') return JSON.stringify(value)?.length ?? 0;
  let size = 48;
  if (Array.isArray(value)) for (const part of value) size += sizeOf(part);
  else for (const name of Object.keys(value)) size += name.length + sizeOf(Reflect.get(value, name));
  return size;
}
