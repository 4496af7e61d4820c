import { access, constants, realpath } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Semaphore } from '../../system/semaphore.js';
import { list, readBytes, readName, writeText } from '../../system/sysfs.js';

/** Writing to it has every probe of the bus measure. It reads 1 while one of them holds a result that nobody has read. */
const TRIGGER = 'therm_bulk_read';
/** Milliseconds in which the polls that are due together have all asked. */
const GATHER = 50;

/** A measurement holds a thread for 750 ms, so probes must leave one for other sensors. */
const threads = new Semaphore(2);
/** By their folders. */
const buses = new Map<string, Bus>();

interface ProbeRead {
  readonly probe: string;
  readonly signal: AbortSignal | undefined;
  answer(report: Promise<string>): void;
}

const readReport = async (probe: string, signal?: AbortSignal): Promise<string> =>
  String(await threads.run(() => readBytes(join(probe, 'w1_slave'), signal), signal));

const allows = (path: string, mode: number): Promise<boolean> =>
  access(path, mode).then(
    () => true,
    () => false,
  );

/** The folders of all devices on a bus. */
export async function devicesOn(bus: string): Promise<string[]> {
  return (await list(bus)).filter((name) => /^[0-9a-f]{2}-/.test(name)).map((name) => join(bus, name));
}

/** Whether the kernel could have the probes of that bus measure together, but this user may not ask it to. */
export async function lacksPermission(bus: string): Promise<boolean> {
  const trigger = join(bus, TRIGGER);
  return (await allows(trigger, constants.F_OK)) && !(await allows(trigger, constants.W_OK));
}

/** The kernel keeps a bus to itself while a probe measures. Only its trigger lets several do so at the same time. */
class Bus {
  private readonly requests: ProbeRead[] = [];
  private working = false;

  constructor(private readonly folder: string) {}

  read(probe: string, signal: AbortSignal | undefined): Promise<string> {
    return new Promise((answer) => {
      this.requests.push({ probe, signal, answer });
      if (!this.working) void this.work();
    });
  }

  private async work(): Promise<void> {
    this.working = true;
    await sleep(GATHER);
    while (this.requests.length > 0) {
      const together = this.requests.length > 1 && (await this.measureAll().catch(() => undefined));
      await (together ? this.collect(together) : this.readNext());
    }
    this.working = false;
  }

  /** Gives the probes that now hold a new result. */
  private async measureAll(): Promise<string[] | undefined> {
    if (!(await allows(join(this.folder, TRIGGER), constants.W_OK))) return undefined;
    const probes = await devicesOn(this.folder);
    // Probes that live off the data line would starve each other.
    for (const probe of probes) if ((await readName(join(probe, 'ext_power'))) !== '1') return undefined;
    await threads.run(() => writeText(join(this.folder, TRIGGER), 'trigger\n'));
    return probes;
  }

  /** A result that nobody wants is read too, or the kernel would give it out later in place of a measurement. */
  private async collect(probes: readonly string[]): Promise<void> {
    const wanted = this.requests.splice(0);
    for (const probe of new Set([...wanted.map((request) => request.probe), ...probes])) {
      const report = readReport(probe);
      for (const request of wanted) if (request.probe === probe) request.answer(report);
      await report.catch(() => {});
    }
  }

  private async readNext(): Promise<void> {
    const request = this.requests.shift();
    if (request === undefined) return;
    const report = this.measure(request);
    request.answer(report);
    await report.catch(() => {});
  }

  private async measure({ probe, signal }: ProbeRead): Promise<string> {
    // Another program, or a daemon that was killed, may have left a result of any age.
    if ((await readName(join(this.folder, TRIGGER))) === '1') await readReport(probe, signal);
    return readReport(probe, signal);
  }
}

/** The text of a probe's `w1_slave` file, from a new measurement. */
export async function measure(folder: string, signal?: AbortSignal): Promise<string> {
  const probe = await realpath(folder).catch(() => folder);
  const place = dirname(probe);
  if (!(await allows(join(place, TRIGGER), constants.F_OK))) return readReport(folder, signal);
  const bus = buses.get(place) ?? new Bus(place);
  buses.set(place, bus);
  return bus.read(probe, signal);
}
