import { setTimeout } from 'node:timers/promises';
import type { Pi } from './pi.js';

/** The project's folder in the guest, which the user pi owns. */
export const HOME = '/home/pi/home';
const START_LIMIT = 600_000;
/** The row of port 8780 in /proc/net/tcp. */
const LISTENING = /:224C 0+:0+ 0A/;
/** In software emulation on a busy host, `ufsm safe` can take minutes to load. */
const SLOW = '[Service]\nTimeoutStopSec=10min\n';

/** The daemon in a guest, under the unit that `ufsm init --systemd` prints there. Only its time to stop is longer. */
export class Service {
  constructor(private readonly pi: Pick<Pi, 'run' | 'attempt' | 'put' | 'read'>) {}

  /**
   * Stops any daemon, and replaces the devices, the stored data and /etc/ufsm.env. Installs and enables the unit as the
   * manual says. The daemon uses the guest's Mosquitto, unless `settings` has another UFSM_BROKER.
   */
  async install(devices: Record<string, string>, settings: Record<string, string> = {}): Promise<void> {
    await this.pi.put('/etc/systemd/system/ufsm.service.d/slow.conf', SLOW);
    await this.pi.run(`set -e; unit=/etc/systemd/system/ufsm.service
      if [ -e $unit ]; then systemctl daemon-reload; systemctl stop ufsm; else SUDO_USER=pi ufsm init --systemd > $unit; systemctl enable ufsm; fi
      rm -rf .ufsm devices/*`);
    for (const [name, text] of Object.entries(devices)) await this.pi.put(`devices/${name}`, text);
    const lines = Object.entries({ UFSM_BROKER: 'mqtt://localhost', ...settings }).map((pair) => `${pair.join('=')}\n`);
    await this.pi.put('/etc/ufsm.env', lines.join(''));
    await this.pi.run('sync');
  }

  async start(): Promise<void> {
    await this.pi.run('systemctl start --no-block ufsm');
    await this.ready();
  }

  /** Waits until the daemon answers over HTTP, well or not. Throws with its log if it ends twice first. */
  async ready(): Promise<void> {
    const deadline = Date.now() + START_LIMIT;
    const restarts = async (): Promise<number> => Number(await this.property('NRestarts'));
    const before = await restarts();
    // Starting a program would take the guest's one core from the daemon, so most rounds only read a file.
    for (let round = 1; ; round++) {
      const listens = LISTENING.test(await this.pi.read('/proc/net/tcp'));
      if (listens && (await this.pi.attempt('curl -s -m 60 -o /dev/null 127.0.0.1:8780/healthz')).code === 0) return;
      if (Date.now() > deadline || (round % 20 === 0 && (await restarts()) > before + 1))
        throw new Error(`the daemon did not start\n${await this.log()}`);
      await setTimeout(1000);
    }
  }

  async stop(): Promise<void> {
    await this.pi.run('systemctl stop ufsm');
  }

  /** Signals the daemon alone, not its children. Gives its process id. */
  async kill(signal: NodeJS.Signals = 'SIGKILL'): Promise<number> {
    const pid = await this.pid();
    if (pid === 0) throw new Error(`no daemon is running\n${await this.log()}`);
    await this.pi.run(`kill -s ${signal} ${pid}`);
    return pid;
  }

  /** 0 while there is no daemon. */
  async pid(): Promise<number> {
    return Number(await this.property('MainPID'));
  }

  /** A property of the unit, such as ActiveState or NRestarts. */
  property(name: string): Promise<string> {
    return this.pi.run(`systemctl show --value --property ${name} ufsm`);
  }

  log(): Promise<string> {
    return this.pi.run('journalctl --unit ufsm --output cat --no-pager');
  }

  /** The JSON at a path of the daemon's HTTP API. */
  async get<Body>(path: string): Promise<Body> {
    return JSON.parse(await this.pi.run(`curl -sS 127.0.0.1:8780${path}`));
  }
}
