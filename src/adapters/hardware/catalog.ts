import { createHash } from 'node:crypto';
import { unpadded } from '../../device/payload.js';
import { type ReportReader, reportReader } from '../../device/report.js';
import { MASK } from '../../device/shape.js';
import { topicProblem } from '../../device/topic.js';
import { textOf } from '../../runtime/ingress/decode.js';
import { type AnnouncedEntity, announcedEntities } from './discovery-config.js';
import { announcedDevice } from './mqtt-discovery.js';
import type { HardwareItem, HardwareOffer } from './offer.js';
import type { Privacy } from './privacy.js';
import { tasmotaDevice } from './tasmota.js';
import { topicItem } from './topics.js';
import { type UnreadDevices, zigbeeDevices, zigbeeGroups } from './zigbee2mqtt/lists.js';

const MIB = 2 ** 20;

/** docs/how-to/editing.md states each. */
export const CATALOG_LIMITS = {
  /** Past either of these, the topic that was heard longest ago is forgotten. */
  topics: 2000,
  topicBytes: 4 * MIB,
  payloadBytes: 16 * 1024,
  /** About a thousand Zigbee devices. */
  listBytes: 4 * MIB,
  /** Discovery messages, in all. */
  announcedBytes: 8 * MIB,
  offers: 30_000,
};

export type CatalogLimits = Readonly<typeof CATALOG_LIMITS>;

const LONGEST_TOPIC = 300;
const LONGEST_VALUE = 80;
const MOST_READERS = 2000;
const TOPIC = 'topic/';
const ZIGBEE = /^(.+)\/bridge\/(devices|groups)$/;
const TASMOTA = /^tasmota\/discovery\/([^/]+)\/(config|sensors)$/;

interface HeardMessage {
  /** Undefined if it was too long to keep. */
  readonly bytes: Buffer | undefined;
  readonly heard: number | undefined;
}

function parsed(bytes: Buffer): unknown {
  try {
    return JSON.parse(bytes.toString());
  } catch {
    return undefined;
  }
}

function sourceOf({ role, keys, report }: HardwareOffer): HardwareOffer['report'] {
  if (role !== 'input' || typeof keys.mqtt !== 'string') return report;
  return { mqtt: keys.mqtt, value: typeof keys.value === 'string' ? keys.value : undefined };
}

/** The hardware that is known so far. A message costs little: it is read only when someone asks for what it changed. */
export class Catalog {
  /** What was left out, and why. */
  readonly notes = new Set<string>();
  private readonly items = new Map<string, HardwareItem>();
  /** The ids that each list gave. */
  private readonly lists = new Map<string, readonly string[]>();
  private readonly unread = new Map<string, () => HardwareItem[]>();
  private readonly digests = new Map<string, string>();
  /** From the one that was heard longest ago. */
  private readonly messages = new Map<string, HeardMessage>();
  private readonly byTopic = new Map<string, Set<string>>();
  private readonly tasmotas = new Map<string, Record<string, Buffer>>();
  /** Device → the topic of a discovery message → its entities. */
  private readonly announced = new Map<string, Map<string, AnnouncedEntity[]>>();
  private readonly announcers = new Map<string, string>();
  private readonly readers = new Map<string | undefined, ReportReader>();
  private readonly used = { topicBytes: 0, announcedBytes: 0, offers: 0 };

  constructor(
    private readonly privacy: Privacy,
    private readonly discoveryPrefix: string,
    private readonly changed: (id: string) => void,
    private readonly limits: CatalogLimits = CATALOG_LIMITS,
  ) {}

  /** The filters on which hardware is announced. */
  get filters(): string[] {
    const zigbee = ['+', '+/+'].flatMap((base) => [`${base}/bridge/devices`, `${base}/bridge/groups`]);
    const prefix = this.discoveryPrefix;
    return [...zigbee, 'tasmota/discovery/+/+', `${prefix}/+/+/config`, `${prefix}/+/+/+/config`];
  }

  /** The topics on which the hardware that was announced speaks. */
  get topics(): string[] {
    while (this.readOne());
    return [...this.byTopic.keys()].filter((topic) => topicProblem(topic) === undefined);
  }

  get ids(): string[] {
    return [...this.items.keys(), ...Array.from(this.messages.keys(), (topic) => TOPIC + topic)];
  }

  /** @param heard When it came, unless it is a retained one. */
  hear(topic: string, payload: Buffer, heard: number | undefined): void {
    if (topic.length > LONGEST_TOPIC) return;
    const isConfig = topic.startsWith(`${this.discoveryPrefix}/`) && topic.endsWith('/config');
    if (isConfig || ZIGBEE.test(topic) || TASMOTA.test(topic)) this.hearList(topic, payload, isConfig);
    else if (!this.privacy.omits(topic)) this.keep(topic, payload, heard);
  }

  /** Replaces what a list gave before. */
  list(name: string, read: () => HardwareItem[]): void {
    this.unread.set(name, read);
  }

  /** Reads one list that has changed. False if there is none. */
  readOne(): boolean {
    const [next] = this.unread;
    if (next === undefined) return false;
    const [name, read] = next;
    this.unread.delete(name);
    for (const id of this.lists.get(name) ?? []) this.remove(id);
    const ids = read().flatMap((item) => (this.add(item) ? item.id : []));
    if (ids.length > 0) this.lists.set(name, ids);
    else this.lists.delete(name);
    return true;
  }

  /** An item with its present values, fit to be shown. Undefined if it is gone. */
  view(id: string): HardwareItem | undefined {
    const payloads = new Map<string, unknown>();
    const payloadOf = (topic: string): unknown => {
      const bytes = payloads.has(topic) ? undefined : this.messages.get(topic)?.bytes;
      if (bytes)
        payloads.set(topic, this.privacy.omits(topic) ? undefined : this.privacy.shown(topic, unpadded(textOf(bytes))));
      return payloads.get(topic);
    };
    const item = this.items.get(id) ?? this.topicView(id.slice(TOPIC.length), payloadOf);
    if (item?.id !== id || this.privacy.holdsSecret([item.id, item.name, item.about, item.problem].join('\n')))
      return undefined;
    let heard = item.heard;
    const offers = item.offers.flatMap((offer) => {
      if (this.privacy.holdsSecret(JSON.stringify({ ...offer, now: undefined }))) return [];
      const source = sourceOf(offer);
      const at = source && this.messages.get(source.mqtt)?.heard;
      if (at !== undefined) heard = Math.max(at, heard ?? at);
      const now = source && offer.type !== 'message' ? this.read(source.value, payloadOf(source.mqtt)) : offer.now;
      const shown = now !== undefined && this.privacy.holdsSecret(now) ? MASK : now;
      return { ...offer, now: shown && shown.length > LONGEST_VALUE ? `${shown.slice(0, LONGEST_VALUE)}…` : shown };
    });
    return { ...item, offers, heard };
  }

  private topicView(topic: string, payloadOf: (topic: string) => unknown): HardwareItem | undefined {
    const message = this.messages.get(topic);
    if (message === undefined || this.privacy.omits(topic)) return undefined;
    const item = topicItem(topic, payloadOf(topic));
    if (message.bytes === undefined) return { ...item, problem: 'Its payload is too long to show.' };
    if (!this.byTopic.has(topic)) return item;
    // Its hardware is listed under its own name, and is the better choice.
    const inputs = item.offers.filter(({ role }) => role === 'input');
    return { ...item, offers: inputs.map((offer) => ({ ...offer, meaning: undefined })) };
  }

  private read(value: string | undefined, payload: unknown): string | undefined {
    if (payload === undefined) return undefined;
    if (this.readers.size >= MOST_READERS) this.readers.clear();
    const reader = this.readers.get(value) ?? reportReader(value);
    this.readers.set(value, reader);
    return reader(payload);
  }

  private keep(topic: string, payload: Buffer, heard: number | undefined): void {
    const before = this.messages.get(topic);
    this.forget(topic);
    // A copy, as the payload is a part of all that the socket read.
    const bytes = payload.length > this.limits.payloadBytes ? undefined : Buffer.from(payload);
    this.messages.set(topic, { bytes, heard: heard ?? before?.heard });
    this.used.topicBytes += bytes?.length ?? 0;
    for (const id of [TOPIC + topic, ...(this.byTopic.get(topic) ?? [])]) this.changed(id);
    for (const oldest of this.messages.keys()) {
      if (this.messages.size <= this.limits.topics && this.used.topicBytes <= this.limits.topicBytes) break;
      this.forget(oldest);
      this.changed(TOPIC + oldest);
      this.notes.add('There are many topics, so only the latest are listed.');
    }
  }

  private forget(topic: string): void {
    this.used.topicBytes -= this.messages.get(topic)?.bytes?.length ?? 0;
    this.messages.delete(topic);
  }

  private hearList(topic: string, payload: Buffer, isConfig: boolean): void {
    // Filters overlap, so a list can come twice.
    const digest = createHash('sha256').update(payload).digest('base64');
    if (this.digests.get(topic) === digest) return;
    const [, base, kind] = isConfig ? [] : (ZIGBEE.exec(topic) ?? []);
    // Zigbee2MQTT's own list says more than what it announces to Home Assistant.
    if (isConfig && payload.includes('"zigbee2mqtt_')) return;
    const { listBytes, announcedBytes } = this.limits;
    if (payload.length > listBytes || this.used.announcedBytes + payload.length + topic.length > announcedBytes) {
      this.notes.add('Some announcements of hardware are too long, and were left out.');
      return;
    }
    this.digests.set(topic, digest);
    // A list of Zigbee2MQTT is not kept once it is read.
    this.used.announcedBytes += topic.length + (base === undefined ? payload.length : 0);
    const bytes = Buffer.from(payload);
    if (isConfig) this.hearConfig(topic, bytes);
    else if (base === undefined) this.hearTasmota(topic, bytes);
    else
      this.list(topic, () =>
        this.listEach(topic, (kind === 'devices' ? zigbeeDevices : zigbeeGroups)(base, parsed(bytes))),
      );
  }

  /** Makes each device a list of its own, and empties those of the devices that have gone. */
  private listEach(topic: string, devices: UnreadDevices): [] {
    const start = `${topic}\n`;
    for (const name of [...this.lists.keys(), ...this.unread.keys()])
      if (name.startsWith(start)) this.list(name, () => []);
    for (const [name, read] of devices) this.list(start + name, read);
    return [];
  }

  private hearTasmota(topic: string, bytes: Buffer): void {
    const [, mac = '', part = ''] = TASMOTA.exec(topic) ?? [];
    const parts = { ...this.tasmotas.get(mac), [part]: bytes };
    this.tasmotas.set(mac, parts);
    const read = (name: string): unknown => parts[name] && parsed(parts[name]);
    this.list(`tasmota/${mac}`, () => tasmotaDevice(mac, read('config'), read('sensors')));
  }

  private hearConfig(topic: string, bytes: Buffer): void {
    const levels = topic
      .slice(this.discoveryPrefix.length + 1)
      .split('/')
      .slice(0, -1);
    const isOwn = ({ config, availability }: AnnouncedEntity): boolean =>
      [config.state_topic, config.command_topic, availability].some((one) => this.privacy.isOwn(String(one)));
    const entities = announcedEntities(levels, parsed(bytes)).filter((entity) => !isOwn(entity));
    const [before, now] = [this.announcers.get(topic), entities[0]?.device.id];
    if (before !== undefined) this.announced.get(before)?.delete(topic);
    if (now !== undefined) {
      this.announcers.set(topic, now);
      this.announced.set(now, (this.announced.get(now) ?? new Map()).set(topic, entities));
    }
    for (const device of [before, now].filter((one) => one !== undefined))
      this.list(`announced/${device}`, () => announcedDevice([...(this.announced.get(device)?.values() ?? [])].flat()));
  }

  private add(item: HardwareItem): boolean {
    if (this.items.has(item.id)) return false;
    if (this.used.offers + item.offers.length + 1 > this.limits.offers) {
      this.notes.add('There is more hardware than can be listed.');
      return false;
    }
    this.items.set(item.id, item);
    this.used.offers += item.offers.length + 1;
    for (const { mqtt } of item.offers.flatMap((offer) => sourceOf(offer) ?? [])) {
      if (!this.byTopic.has(mqtt) && this.messages.has(mqtt)) this.changed(TOPIC + mqtt);
      this.byTopic.set(mqtt, (this.byTopic.get(mqtt) ?? new Set<string>()).add(item.id));
    }
    this.changed(item.id);
    return true;
  }

  private remove(id: string): void {
    const offers = this.items.get(id)?.offers ?? [];
    if (this.items.delete(id)) this.used.offers -= offers.length + 1;
    for (const { mqtt } of offers.flatMap((offer) => sourceOf(offer) ?? [])) {
      this.byTopic.get(mqtt)?.delete(id);
      if (this.byTopic.get(mqtt)?.size === 0) this.byTopic.delete(mqtt);
    }
    this.changed(id);
  }
}
