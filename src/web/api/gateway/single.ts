import type { Gateway, LivePlace, QueryName, QueryOf, ResultOf } from './gateway.js';
import { QUERIES } from './queries.js';

export async function runQuery<Name extends QueryName>(
  place: LivePlace,
  name: Name,
  query: QueryOf<Name>,
): Promise<ResultOf<Name>> {
  // TypeScript cannot tell that a name picks the same entry of the table for its query as for its result.
  return await (QUERIES[name] as (place: LivePlace, query: unknown) => ResultOf<Name>)(place, query);
}

/** For a daemon that is not in a cluster. */
export function singleGateway(place: LivePlace): Gateway {
  const { runtime } = place;
  return {
    devices: runtime.devices,
    topics: runtime.topics,
    limits: runtime.limits,
    cluster: undefined,
    here: () => [{ ...place, labels: {} }],
    placeOf: () => '',
    placesOf: () => [''],
    ask: (_place, name, query) => runQuery(place, name, query),
    watch: (watcher) => runtime.watch(watcher),
    health: () => runtime.health(),
  };
}
