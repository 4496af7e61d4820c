import type { ClusterStatus } from '../../../adapters/cluster/members/status.js';
import type { FaultSummary } from '../../../adapters/status/fault-summary.js';
import type { Device } from '../../../device/device.js';
import type { Address, Health, Watcher } from '../../../runtime/observe/view.js';
import type { Runtime } from '../../../runtime/runtime.js';
import type { QUERIES } from './queries.js';

/** A runtime of this daemon. */
export interface LivePlace {
  readonly runtime: Runtime;
  readonly faults: FaultSummary;
}

export type QueryName = keyof typeof QUERIES;
export type QueryOf<Name extends QueryName> = Parameters<(typeof QUERIES)[Name]>[1];
export type ResultOf<Name extends QueryName> = Awaited<ReturnType<(typeof QUERIES)[Name]>>;

export interface GatewayWatcher extends Watcher {
  /** That many calls were left out, or an unknown number if a place has moved. */
  missed?(count: number): void;
  /** The machines whose news is to be kept when there is too much of it. Without this, all. */
  interests?(): readonly Partial<Address>[];
}

/** A place does not answer. `maybeDone` says that it may have had the query all the same. */
export class Unreachable extends Error {
  constructor(
    readonly place: string,
    readonly maybeDone: boolean,
  ) {
    super(maybeDone ? `${place} of the cluster does not answer` : `no daemon runs ${place} of the cluster now`);
  }
}

/** How the API gets at machines, wherever they run. A single daemon has one place, and a cluster one for each shard and node. */
export interface Gateway extends Pick<Runtime, 'topics' | 'limits'> {
  readonly devices: ReadonlyMap<string, Device>;
  /** The places that run in this daemon, with the labels that tell their metrics apart. */
  here(): readonly (LivePlace & { readonly labels: Readonly<Record<string, string>> })[];
  placeOf(address: Address): string;
  /** Those of one device, or all. */
  placesOf(device?: string): readonly string[];
  /** Throws `Unreachable`. */
  ask<Name extends QueryName>(place: string, name: Name, query: QueryOf<Name>): Promise<ResultOf<Name>>;
  watch(watcher: GatewayWatcher): () => void;
  /** In a cluster: the ids of the daemons that go on running the device by another file than this one's. */
  outdatedOwners?(device: string): Promise<string[]>;
  /** Of this daemon. */
  health(): Health;
  readonly cluster: ClusterStatus | undefined;
}

export interface Answers<Result> {
  readonly answers: readonly (readonly [place: string, result: Result])[];
  readonly silent: readonly Unreachable[];
}

/** Asks several places at once. One that does not answer spoils nothing for the others. */
export async function askAll<Name extends QueryName>(
  gateway: Gateway,
  places: readonly string[],
  name: Name,
  query: QueryOf<Name>,
): Promise<Answers<ResultOf<Name>>> {
  const outcomes = await Promise.allSettled(places.map((place) => gateway.ask(place, name, query)));
  const answers: (readonly [string, ResultOf<Name>])[] = [];
  const silent: Unreachable[] = [];
  for (const [at, outcome] of outcomes.entries()) {
    if (outcome.status === 'fulfilled') answers.push([places[at] ?? '', outcome.value]);
    else if (outcome.reason instanceof Unreachable) silent.push(outcome.reason);
    else throw outcome.reason;
  }
  return { answers, silent };
}

/** The places that may have the machine, or without a key, any of its device. */
export const placesAt = (gateway: Gateway, address: Address): readonly string[] =>
  address.key === undefined ? gateway.placesOf(address.machine) : [gateway.placeOf(address)];

/** Whether some machines of the device are in a place that does not answer, in words. */
export const silencesOf = (gateway: Gateway, address: Address, silent: readonly Unreachable[]): string[] =>
  silent.flatMap(({ place, message }) => (placesAt(gateway, address).includes(place) ? message : []));
