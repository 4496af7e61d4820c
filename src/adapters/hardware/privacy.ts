import { actionsOf } from '../../device/actions/list.js';
import type { Device } from '../../device/device.js';
import { entityTest } from '../../device/home-assistant/entity.js';
import { isStructured, parsePayload } from '../../device/payload.js';
import { isGuessable } from '../../device/secrets/guessable.js';
import { maskValues } from '../../device/secrets/hide.js';
import { MASK, type Shape } from '../../device/shape.js';
import { filterOf } from '../../device/topic.js';
import { isLong } from '../../expression/json.js';
import { holdsSecret, secretsIn } from '../../expression/secrets/markers.js';
import { asText } from '../../expression/values.js';
import { FilterSet } from '../mqtt/filters.js';
import { wordsOf } from './meaning.js';

const SECRET_WORD =
  /pass(word|wd|phrase|code)|secret|token|credential|api ?key|\b(pass|pwd?|psk|keys?|keypad|pins?|pincode|codes?|auth(orization)?|cookie|otp)\b/;
/** A password or a token in a URL, or a header's value. */
const SECRET_TEXT = /:\/\/[^/\s]*@|[?&][\w-]*(key|token|pass|secret|auth|sig)[\w-]*=|^(bearer|basic) \S{8}/i;
/** Zigbee2MQTT's bridge has the network's key and backups, and Tasmota's commands and status its passwords. */
const NEVER_SHOWN = /.\/bridge(\/|$)|(^|\/)cmnd\/|\/STATUS\d*$/;
const DEEPEST = 8;
const MOST_COMMANDS = 10_000;

export const isSecretName = (name: string): boolean => SECRET_WORD.test(wordsOf(name));

const hasSecretField = (shape: Shape | undefined): boolean => shape?.fields.some(({ secret }) => secret) ?? false;

/** The filter for the topics that a `publish` may give. */
const filterFor = (written: string): string =>
  filterOf(
    written
      .replace(/\{\{.*?\}\}/gs, (hole) => (hole.includes('raw(') ? '#' : '+'))
      .split('/')
      .map((level) =>
        level.includes('#') || level.includes(MASK) || holdsSecret(level) ? '#' : level.includes('+') ? '+' : level,
      )
      .join('/'),
  );

/** Decides what of other programs' messages a browser may see. A short secret is hidden by its place, never by its value. */
export class Privacy {
  private values = new Map<string, string>();
  /** Where a device takes a secret in. */
  private readonly guarded = new FilterSet();
  /** Where one may send a secret out, or where the topic itself may hold one. */
  private readonly omitted = new FilterSet();
  private readonly entities = new Set<string>();
  private guardedEntity: (entity: string) => boolean = () => false;
  private commands = 0;

  constructor(
    /** The daemon's own topics are under it. Events sent there may hold codes. */
    private readonly prefix: string,
    private readonly known: readonly string[],
  ) {
    this.follow([]);
  }

  /** Takes note of the devices that run. What one that has gone kept secret stays so. */
  follow(devices: Iterable<Device>): void {
    const values = new Set([...this.known, ...this.values.values()]);
    for (const device of devices) {
      for (const value of device.secrets?.values.values() ?? []) values.add(value);
      const keepsSecret = hasSecretField(device.data);
      const isShort = (name: string): boolean => isGuessable(device.secrets?.values.get(name) ?? '');
      const carriesSecret = (event: string): boolean => hasSecretField(device.events.get(event)?.shape);
      for (const { source, emits, paths, when, valid } of device.inputs) {
        if (source.kind === 'mqtt' && source.shown !== undefined && secretsIn(source.shown).some(isShort)) {
          this.omitted.add(filterFor(source.shown));
          continue;
        }
        if (!keepsSecret && !when?.secret && !valid?.secret && !emits.some(carriesSecret)) continue;
        if (source.kind === 'mqtt')
          (paths.some(([name]) => name === 'topic') ? this.omitted : this.guarded).add(source.filter);
        if (source.kind === 'homeassistant') for (const entity of source.entities) this.entities.add(entity);
      }
      if (!keepsSecret && !device.secrets && ![...device.events.values()].some(({ shape }) => hasSecretField(shape)))
        continue;
      for (const action of actionsOf(device)) if (action.kind === 'publish') this.omitted.add(filterFor(action.topic));
    }
    this.values = new Map([...values].filter((value) => !isGuessable(value)).map((value, at) => [String(at), value]));
    this.guardedEntity = entityTest([...this.entities]);
  }

  /** Takes note of a command as history shows it. Code can send a secret on any topic. */
  sent({ topic, payload }: { readonly topic: string; readonly payload: string }): void {
    const filter = (topic + payload).includes(MASK) ? filterFor(topic) : undefined;
    if (filter !== undefined && !this.omitted.has(filter))
      this.omitted.add(++this.commands > MOST_COMMANDS ? '#' : filter);
  }

  holdsSecret(text: string): boolean {
    return this.values.size > 0 && maskValues(text, this.values) !== text;
  }

  isOwn(topic: string): boolean {
    return topic.startsWith(`${this.prefix}/`);
  }

  /** Whether even the topic's name is kept back. */
  omits(topic: string): boolean {
    return this.isOwn(topic) || NEVER_SHOWN.test(topic) || this.omitted.matches(topic) || this.holdsSecret(topic);
  }

  hidesEntity(entity: string, attributes: Readonly<Record<string, unknown>>): boolean {
    return attributes.mode === 'password' || isSecretName(entity) || this.guardedEntity(entity);
  }

  /** The parsed payload, with a mask in place of each value that may be secret. */
  shown(topic: string, text: string): unknown {
    const all = this.guarded.matches(topic) || topic.split('/').some(isSecretName);
    let found = false;
    const mask = (value: unknown, hidden: boolean, depth: number): unknown => {
      if (typeof value !== 'object' || value === null || isLong(value)) {
        const said = asText(value);
        const holds = this.holdsSecret(said);
        found ||= holds;
        // Broken JSON, and JSON inside text, have names that were not looked at.
        return hidden || holds || SECRET_TEXT.test(said) || (/[{=]/.test(said) && isSecretName(said)) ? MASK : value;
      }
      if (depth >= DEEPEST) return MASK;
      if (Array.isArray(value)) return value.map((item) => mask(item, hidden, depth + 1));
      const entries = Object.entries(value).filter(([key]) => !this.holdsSecret(key));
      return Object.fromEntries(
        entries.map(([key, part]) => [key, mask(part, hidden || isSecretName(key), depth + 1)]),
      );
    };
    const masked = mask(parsePayload(text), all, 0);
    // Parsing can respell a secret, as it does 1.50, or take one apart that is JSON itself.
    if (!found && this.holdsSecret(text)) return isStructured(text) ? mask(masked, true, 0) : MASK;
    return masked;
  }
}
