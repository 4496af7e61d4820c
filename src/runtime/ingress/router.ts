class Branch<Listener> {
  readonly children = new Map<string, Branch<Listener>>();
  listeners: readonly Listener[] = [];
}

/** MQTT keeps wildcards away from the broker's own $ topics. */
const isReserved = (level: string | undefined, depth: number): boolean => depth === 0 && level?.[0] === '$';

/** Finds the listeners of a topic in a tree of filters, at a cost that depends on the topic and not on their number. */
export class Router<Listener> {
  private readonly root = new Branch<Listener>();
  private readonly branches = new Map<string, Branch<Listener>>();

  get filters(): string[] {
    return [...this.branches.keys()];
  }

  /** Returns the function that removes the listener. */
  add(filter: string, listener: Listener): () => void {
    const levels = filter.split('/');
    let branch = this.root;
    for (const level of levels) {
      const child = branch.children.get(level) ?? new Branch<Listener>();
      branch.children.set(level, child);
      branch = child;
    }
    branch.listeners = [...branch.listeners, listener];
    this.branches.set(filter, branch);
    return () => {
      branch.listeners = branch.listeners.filter((other) => other !== listener);
      if (branch.listeners.length > 0 || this.branches.get(filter) !== branch) return;
      this.branches.delete(filter);
      this.prune(this.root, levels);
    };
  }

  match(levels: readonly string[]): Listener[] {
    const found: Listener[] = [];
    this.collect(this.root, levels, 0, found);
    return found;
  }

  /** The listeners of the filters that have some topic in common with the filter of these levels. */
  overlapping(levels: readonly string[]): Listener[] {
    const found: Listener[] = [];
    const visit = (branch: Branch<Listener> | undefined, depth: number): void => {
      if (branch === undefined) return;
      // From here on "#" matches everything, and nothing too: `a/#` matches `a`.
      const level = depth >= levels.length && levels.at(-1) === '#' ? '#' : levels[depth];
      if (level === undefined || level === '#') found.push(...branch.listeners);
      const reserved = isReserved(level, depth);
      if (!reserved) found.push(...(branch.children.get('#')?.listeners ?? []));
      if (level === '+' || level === '#') {
        for (const [name, child] of branch.children) {
          if (name !== '#' && !isReserved(name, depth)) visit(child, depth + 1);
        }
      } else if (level !== undefined) {
        visit(branch.children.get(level), depth + 1);
        if (!reserved) visit(branch.children.get('+'), depth + 1);
      }
    };
    visit(this.root, 0);
    return found;
  }

  private collect(
    branch: Branch<Listener> | undefined,
    levels: readonly string[],
    depth: number,
    found: Listener[],
  ): void {
    if (branch === undefined) return;
    const level = levels[depth];
    if (level === undefined) for (const listener of branch.listeners) found.push(listener);
    else if (level !== '+' && level !== '#') this.collect(branch.children.get(level), levels, depth + 1, found);
    if (isReserved(level, depth)) return;
    if (level !== undefined) this.collect(branch.children.get('+'), levels, depth + 1, found);
    const rest = branch.children.get('#');
    if (rest !== undefined) found.push(...rest.listeners);
  }

  private prune(branch: Branch<Listener>, [level = '', ...below]: readonly string[]): void {
    const child = branch.children.get(level);
    if (child !== undefined && below.length > 0) this.prune(child, below);
    if (child?.listeners.length === 0 && child.children.size === 0) branch.children.delete(level);
  }
}
