/** What has been started, to be stopped in reverse. */
export class Stops {
  private readonly stops: (() => unknown)[] = [];
  private stopping: Promise<void> | undefined;

  push(stop: () => unknown): void {
    this.stops.push(stop);
  }

  /** Stops each once, whatever the others throw, and then throws the first failure. */
  readonly run = (): Promise<void> => {
    this.stopping ??= this.stopAll();
    return this.stopping;
  };

  private async stopAll(): Promise<void> {
    const failures: unknown[] = [];
    for (const stop of this.stops.reverse())
      await Promise.resolve()
        .then(stop)
        .catch((error) => failures.push(error));
    if (failures.length > 0) throw failures[0];
  }
}
