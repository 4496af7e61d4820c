import { Refusal } from '../../../runtime/ingress/refusal.js';
import type { HistoryQuery } from '../../../runtime/observe/history.js';
import type { Address } from '../../../runtime/observe/view.js';
import type { Runtime } from '../../../runtime/runtime.js';
import { type PlotQuery, plotAt } from '../dashboard/plot.js';
import { summariesOf } from '../dashboard/summary.js';
import { listMachines, type PlaceListQuery } from '../listing.js';
import type { LivePlace } from './gateway.js';

interface SendQuery {
  readonly address: Address;
  /** Absent if it was too large to read. */
  readonly body: string | undefined;
  readonly cause: string;
}

interface OverrideQuery {
  readonly address: Address;
  readonly change: Parameters<Runtime['override']>[1];
}

/** All that can be asked of one place. What goes in and comes out is plain data, as it may travel between daemons. */
export const QUERIES = {
  view: ({ runtime }: LivePlace, address: Address) => runtime.view(address),
  history: ({ runtime }: LivePlace, query: HistoryQuery) => runtime.history(query),
  list: ({ runtime }: LivePlace, queries: readonly PlaceListQuery[]) =>
    Promise.all(queries.map((query) => listMachines(runtime, query))),
  faults({ runtime }: LivePlace, { device, most }: { readonly device?: string; readonly most: number }) {
    const faults = runtime.allFaults().filter(({ machine }) => machine === (device ?? machine));
    return { faults: faults.slice(0, most), total: faults.length };
  },
  send({ runtime }: LivePlace, { address, body, cause }: SendQuery) {
    const tooLarge = `the body is over the limit of ${runtime.limits.payload} bytes`;
    return runtime.send(address, body ?? new Refusal('too_large', tooLarge), cause);
  },
  override: ({ runtime }: LivePlace, { address, change }: OverrideQuery) =>
    runtime.override(address, change, 'operator'),
  summaries: (place: LivePlace, about: Partial<Address>) => summariesOf(place, about),
  plot: ({ runtime }: LivePlace, query: Address & Omit<PlotQuery, 'to'>) => plotAt(runtime, query),
  live: async ({ runtime }: LivePlace, query: { readonly names: readonly string[]; readonly key?: string }) =>
    (await import('../edit/drafts/live.js')).liveHere(runtime, query.names, query.key),
};
