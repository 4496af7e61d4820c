export interface Holder {
  readonly run: string;
  /** The shards that it runs, or is taking. */
  readonly shards: readonly number[];
}

/**
 * Which daemon should have each shard: evenly, and moving as few as that allows. Every daemon works this out for
 * itself, and those that have heard the same agree. Where they do not, the fence settles it.
 */
export function assign(shards: number, holders: readonly Holder[]): (string | undefined)[] {
  const ranked = holders.toSorted((a, b) => b.shards.length - a.shards.length || (a.run < b.run ? -1 : 1));
  const owners = new Array<string | undefined>(shards).fill(undefined);
  const room = ranked.map((holder, rank) => {
    const quota = Math.floor(shards / ranked.length) + (rank < shards % ranked.length ? 1 : 0);
    const kept = holder.shards
      .filter((shard) => owners[shard] === undefined)
      .sort((a, b) => a - b)
      .slice(0, quota);
    for (const shard of kept) owners[shard] = holder.run;
    return { run: holder.run, left: quota - kept.length };
  });
  // In an order that does not change as they take them.
  const takers = room
    .sort((a, b) => (a.run < b.run ? -1 : 1))
    .flatMap(({ run, left }) => new Array<string>(left).fill(run));
  return owners.map((owner) => owner ?? takers.shift());
}
