import type { HistoryEntry, HistoryQuery } from '../../../runtime/observe/history.js';
import type { MachineView } from '../../../runtime/observe/view.js';
import { byKey, type Listing, type ListQuery, type PlaceListQuery, SLICE } from '../listing.js';
import { askAll, type Gateway, placesAt } from './gateway.js';

/** Oldest first. A history with a part missing would mislead, so it throws if a place does not answer. */
export async function mergedHistory(gateway: Gateway, query: HistoryQuery): Promise<HistoryEntry[]> {
  const parts = await Promise.all(placesAt(gateway, query).map((place) => gateway.ask(place, 'history', query)));
  const all = parts.length === 1 ? parts.flat() : parts.flat().sort((a, b) => a.time - b.time);
  return all.slice(Math.max(0, all.length - query.limit));
}

/** The part of a page that falls among `count` machines, which `before` others precede. */
function overlap({ offset, limit }: ListQuery, before: number, count: number): Pick<ListQuery, 'offset' | 'limit'> {
  const start = Math.max(0, offset - before);
  return { offset: start, limit: Math.max(0, Math.min(count, offset + limit - before) - start) };
}

/**
 * One page of the machines of `devices`. Every place is first asked how many it has, and then only for its part.
 * `unreachable` names the places whose machines are missing from it.
 */
export async function mergedListing(
  gateway: Gateway,
  devices: readonly string[],
  query: ListQuery,
): Promise<Listing & { readonly unreachable?: readonly string[] }> {
  const places = [...new Set(devices.flatMap((device) => gateway.placesOf(device)))];
  if (gateway.cluster === undefined) {
    const [listing] = await gateway.ask(gateway.placeOf({ machine: '' }), 'list', [{ ...query, devices }]);
    return listing ?? { machines: [], total: 0 };
  }
  const counting = devices.map((device) => ({ ...query, devices: [device], offset: 0, limit: 0 }));
  const { answers, silent } = await askAll(gateway, places, 'list', counting);
  const asked = new Map(places.map((place): [string, (PlaceListQuery & { at: number })[]] => [place, []]));
  let total = 0;
  const pages = devices.map((device, at) => {
    const count = answers.reduce((sum, [, listings]) => sum + (listings[at]?.total ?? 0), 0);
    const page = overlap(query, total, count);
    // As in one place, only a small device is sorted by key.
    const sorted = count <= SLICE;
    for (const [place, listings] of answers) {
      const own = listings[at]?.total ?? 0;
      const part = sorted ? { offset: 0, limit: page.limit && own } : overlap(query, total, own);
      if (part.limit > 0) asked.get(place)?.push({ ...query, ...part, devices: [device], at });
      total += own;
    }
    return { sorted, ...page, machines: [] as MachineView[] };
  });
  const wanted = [...asked].filter(([, queries]) => queries.length > 0);
  const parts = await Promise.all(wanted.map(([place, queries]) => gateway.ask(place, 'list', queries)));
  for (const [index, [, queries]] of wanted.entries())
    for (const [nth, { at }] of queries.entries()) pages[at]?.machines.push(...(parts[index]?.[nth]?.machines ?? []));
  const machines = pages.flatMap(({ sorted, offset, limit, machines: all }) =>
    sorted ? all.sort((a, b) => byKey(a.key ?? '', b.key ?? '')).slice(offset, offset + limit) : all,
  );
  return { machines, total, unreachable: silent.length > 0 ? silent.map(({ place }) => place) : undefined };
}
