import { readdirSync } from 'node:fs';
import { basename } from 'node:path';
import { isSeq, parse, parseDocument } from 'yaml';
import { deviceSchema } from '../../src/device/schema/device.js';
import { ROOT } from '../support/command.js';
import { samples } from './samples.js';

const YAML = { merge: true, customTags: [{ tag: '!secret', resolve: (name) => name }] };
const TOP_LEVEL = [...Object.keys(deviceSchema.shape), 'params', 'use'];

/** A sample as plain data, with the name of each secret in its place. */
export const dataOf = (text) => parse(text, YAML);

/** The device with a fragment's keys added, as the reference tells its reader to. */
function added(device, fragment) {
  const document = parseDocument(device, YAML);
  const asMap = (node) =>
    isSeq(node) ? document.createNode(Object.fromEntries(node.toJSON().map((name) => [name, null]))) : node;
  for (const { key, value } of parseDocument(fragment, YAML).contents.items) {
    const old = document.get(key.value);
    if (old !== undefined && ['inputs', 'transitions'].includes(key.value)) old.items.push(...value.items);
    else if (old !== undefined && ['data', 'events', 'states', 'outputs'].includes(key.value)) {
      const entries = asMap(old);
      for (const entry of asMap(value).items) entries.set(entry.key.value, entry.value);
      document.set(key.value, entries);
    } else document.set(key.value, value);
  }
  return document.toString({ lineWidth: 0 });
}

function devicesOf(page, inReference) {
  let above: string | undefined;
  return samples(page, 'yaml').flatMap((written, at) => {
    const keys = Object.keys(dataOf(written));
    if (keys.includes('scenarios') || !keys.some((key) => TOP_LEVEL.includes(key))) return [];
    const isWhole = keys.includes('name') || keys.includes('params');
    if (isWhole) above = written;
    const text = isWhole ? written : inReference ? added(above, written) : undefined;
    return [{ title: `sample ${at + 1} of ${basename(page)}.md`, page, inReference, written, text }];
  });
}

/**
 * Each YAML sample of the manual that is a device or a part of one. `text` is the whole file. A fragment has one only in
 * the reference, where it adds to the device above it.
 */
export const DEVICE_SAMPLES = [
  ...devicesOf('../README', false),
  ...readdirSync(`${ROOT}docs`, { recursive: true })
    .filter((path) => path.endsWith('.md'))
    .flatMap((path) => devicesOf(path.slice(0, -'.md'.length), path.startsWith('reference/'))),
];

/** The whole file of the one sample of a reference page that holds this text. */
export function referenceSample(page, part) {
  const found = DEVICE_SAMPLES.filter((one) => one.page === `reference/${page}` && one.written.includes(part));
  if (found.length !== 1) throw new Error(`${found.length} samples of ${page}.md hold ${JSON.stringify(part)}`);
  return found[0].text;
}
