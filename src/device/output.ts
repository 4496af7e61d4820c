import type { Place } from './problem.js';

/** True or false for a switch. A dimmer or a setpoint has a number or text. */
export type Level = boolean | number | string;

/** Where the daemon itself reaches hardware. It is plain data, and only its kind understands the other fields. */
export interface OutputAddress {
  /** A name in the registry of outputs. What was stored without one is `gpio`. */
  readonly kind?: string;
}

/** Hardware that the daemon writes and reads back, such as a Modbus coil or a PWM channel. */
export interface OutputRegister {
  readonly address: OutputAddress;
  /** How often it is read, to see that it still has its level. */
  readonly every: number;
  /** Only this computer can reach it. */
  readonly local: boolean;
}

/** The numbers that hardware can take. */
export interface LevelRange {
  readonly min: number;
  readonly max: number;
  /** A level that is worked out to lie beyond them becomes the nearest. Otherwise it fails, which gives `safe`. */
  readonly clamps?: boolean;
}

/** An entity of Home Assistant that a device drives. */
export interface OutputEntity {
  readonly id: string;
  /** It is set to a number or text, and not switched. */
  readonly levels: boolean;
}

export interface OutputCommand {
  readonly topic: string;
  readonly payload: string;
  readonly retain: boolean;
  /** 1, unless it must never be delivered twice or late. */
  readonly qos?: 0 | 1;
}

/** Where hardware says what its level is. It is plain data, so that the store can remember it. */
export interface ReportRule {
  readonly topic: string;
  /** An expression that picks a part of `payload`, as `reportReader` takes it. Absent for the whole payload. */
  readonly value?: string;
  /** How long to wait for the report after a try. */
  readonly within: number;
  /** The hardware does not answer a command that changes nothing. */
  readonly changesOnly?: boolean;
}

/** How one machine's output reaches its hardware: by `line`, `register` or `entity`, or else over MQTT. */
export interface Wiring {
  /** Equal for two outputs exactly if they drive the same thing. It is fit to be shown. */
  readonly target: string;
  /** Other targets that it writes to as well. */
  readonly overlaps?: readonly string[];
  /** A switch that a driver holds at its level, such as a GPIO line. */
  readonly line?: OutputAddress;
  /** With it, the topics are only names. */
  readonly register?: OutputRegister;
  /** With it, a command's topic is an action of Home Assistant, and the other topics are only names. */
  readonly entity?: OutputEntity;
  /** What sets the level, in order. With `cutoff`, an on level also arms or renews the hardware's timer. */
  commands(level: Level): readonly OutputCommand[];
  /** Settings that go ahead of the level at a start, a connection, the hardware's return and a switching on, but at no renewal. */
  readonly setup?: readonly OutputCommand[];
  /** Undoes `setup`, when the output is given up. */
  readonly teardown?: readonly OutputCommand[];
  readonly report?: ReportRule;
  /** What `reportReader` gives for a report that confirms the level. */
  expected(level: Level): string;
  /** The topic on which the hardware says that it is there, or gone. */
  readonly availability?: string;
}

/** Something that a device keeps at a level. Durations are in milliseconds. */
export interface Output {
  readonly name: string;
  /** The level when no state gives one, and whenever something is wrong. It is a boolean exactly for a switch. */
  readonly safe: Level;
  /** Present if its level must be a number. */
  readonly range?: LevelRange;
  /** The topic filters that cover every machine's reports and availability. */
  readonly filters: readonly string[];
  /** Send the level again this often. */
  readonly renew?: number;
  /** The length of the hardware's own off timer. While the output is on, it is renewed after a third of that. */
  readonly cutoff?: number;
  readonly maxOn?: number;
  readonly minOn?: number;
  readonly minOff?: number;
  /** It presses a button: on is sent once, when a state begins to ask for it, or not at all. */
  readonly pulse?: boolean;
  /** With it, each pulse is this long, whatever the machine does meanwhile. */
  readonly pulseLength?: number;
  /** Events. */
  readonly manual?: string;
  readonly fault?: string;
  readonly onStop: 'safe' | 'keep';
  /** The make that it is written for, if it names one. */
  readonly preset?: string;
  readonly place?: Place;
  /** Throws if the key makes no topic. */
  wire(key: string | undefined): Wiring;
}

/** Whether two outputs would write to the same thing. */
export const collide = (one: Wiring, other: Wiring): boolean =>
  [one.target, ...(one.overlaps ?? [])].some((target) => target === other.target || other.overlaps?.includes(target));

/** Whether its level goes through the broker. */
export const isOverMqtt = ({ line, register, entity }: Wiring): boolean => !(line ?? register ?? entity);

/** A dimmer or a setpoint is on at any level but its safe one. */
export const isOn = (level: Level, { safe }: Pick<Output, 'safe'>): boolean =>
  typeof level === 'boolean' ? level : level !== safe;
