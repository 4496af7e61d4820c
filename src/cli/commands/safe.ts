import type { Command } from 'commander';
import { parseBrokerUrl } from '../../adapters/mqtt/settings.js';
import { levelText } from '../../adapters/status/output-text.js';
import { FolderInUseError } from '../../adapters/store/lock.js';
import type { SafeOptions } from '../../daemon/safe/make-safe.js';
import type { LastConnections } from '../../daemon/safe/notes.js';
import { causeOf, printable } from '../../device/problem.js';
import { nameOf } from '../../runtime/observe/errors.js';
import { type BrokerFlags, brokerOptions, brokerSettings, listenOption } from '../broker-options.js';
import { type ClusterFlags, clusterOptions, natsSettings } from '../cluster-options.js';
import { dataOption, duration, example, secret, setting, sysfsOption } from '../options.js';

/** Tasmota tries to connect again ten seconds after it has lost its broker. */
const WITHIN = 20_000;
/** A keyed device may have 100,000 outputs. Past this many of one outcome, they are only counted. */
const MOST_LINES = 50;

interface SafeFlags extends BrokerFlags, ClusterFlags {
  readonly data: string;
  readonly sysfs: string;
  readonly all?: boolean;
  readonly safeWithin: number;
  readonly homeassistantUrl?: string;
}

/** What no flag or variable says is as the last daemon had it. */
function withLast(flags: SafeFlags, last: LastConnections, command: Command): BrokerFlags {
  const given = (name: keyof SafeFlags): boolean => command.getOptionValueSource(name) !== 'default';
  return {
    ...flags,
    broker: flags.broker ?? last.broker,
    mqttHost: given('mqttHost') ? flags.mqttHost : (last.host ?? flags.mqttHost),
    // Port 0 has left the choice to the daemon.
    mqttPort: (given('mqttPort') && flags.mqttPort) || (last.port ?? flags.mqttPort),
  };
}

/** Variables that no flag stands for, and that can do without a value. */
const CHOICES = { UFSM_GPIO: ['auto', 'kernel', 'gpiod'], UFSM_SQLITE: ['libsql', 'node'] };

/** Nobody is there to correct a variable when a service has died, and a mistake in one must leave no load on. */
function dropBadVariables(command: Command): void {
  const check = (name: string, read: (text: string) => unknown): void => {
    const text = process.env[name];
    try {
      if (text !== undefined) read(text);
    } catch (error) {
      console.error(`${name} is passed over, as it cannot be read: ${causeOf(error)}`);
      delete process.env[name];
    }
  };
  for (const { envVar, parseArg } of command.options) if (envVar) check(envVar, (text) => parseArg?.(text, undefined));
  check('UFSM_BROKER', parseBrokerUrl);
  for (const [name, choices] of Object.entries(CHOICES)) {
    check(name, (text) => {
      if (!choices.includes(text)) throw new Error(`it must be one of ${choices.join(', ')}`);
    });
  }
}

async function safe(flags: SafeFlags, command: Command): Promise<void> {
  if (flags.data.toLowerCase() === 'none') throw new Error('with --data none, no output is stored to be made safe');
  const interrupted = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => interrupted.abort());
  // The work goes on when the terminal is gone.
  process.on('SIGHUP', () => {});
  const counts = { safe: 0, kept: 0, unreached: 0 };
  const tell: SafeOptions['tell'] = ({ from, order: { name, target, safe: level } }, outcome) => {
    if (++counts[typeof outcome === 'string' ? outcome : 'unreached'] > MOST_LINES) return;
    const say = (text: string): string => printable(`${nameOf(from)}: output ${name} (${target}) ${text}`);
    const shown = levelText(level);
    if (outcome === 'safe') console.log(say(`is ${shown}`));
    else if (outcome === 'kept') console.log(say('stays as it is, by onStop: keep; --all sets it too'));
    else console.error(say(`may not be ${shown}: ${outcome.unreached}`));
  };
  // systemd sets this for the commands that it runs after a service has ended.
  const result = process.env.SERVICE_RESULT;
  const { makeSafe } = await import('../../daemon/safe/make-safe.js');
  const shards = await makeSafe({
    ...flags,
    within: flags.safeWithin,
    signal: interrupted.signal,
    ending: result ? (result === 'success' ? 'clean' : 'failed') : undefined,
    mqtt: (last) => brokerSettings(withLast(flags, last, command)),
    homeAssistant: (last) => ({
      url: flags.homeassistantUrl ?? last.homeassistantUrl,
      token: secret('UFSM_HOMEASSISTANT_TOKEN'),
    }),
    nats: () => natsSettings(flags),
    tell,
    warn: (message) => console.error(message),
  }).catch((error: unknown) => {
    if (!(error instanceof FolderInUseError)) throw error;
    throw new Error(`a daemon has the data folder ${flags.data}, and drives its outputs; stop it first`);
  });
  const missed = counts.unreached > 0 ? [String(counts.unreached)] : [];
  if (shards !== undefined && 'leftTo' in shards)
    console.log(`The cluster's shards are left to the daemon ${shards.leftTo}.`);
  else if (shards !== undefined) {
    console.error(printable(`The outputs of the cluster's shards may not be safe: ${shards.unreached}`));
    missed.push('the shards');
  }
  const unreached = missed.length > 0 ? `${missed.join(' and ')} not reached: check by hand` : 'none unreached';
  console.log(`${counts.safe} made safe, ${counts.kept} kept, ${unreached}`);
  // Hardware that does not answer may have left a socket or a program open.
  process.stdout.write('', () => process.exit(missed.length > 0 ? 1 : 0));
}

export function register(program: Command): void {
  const command = program
    .command('safe')
    .description('set every stored output to its safe level, while no daemon runs')
    .option('--all', 'also those that a clean stop has left as they were, by onStop: keep')
    .addOption(
      setting('--safe-within <duration>', 'how long hardware has to confirm')
        .argParser(duration)
        .default(WITHIN, '20s'),
    )
    .addOption(dataOption());
  clusterOptions(brokerOptions(command))
    .addOption(listenOption())
    .addOption(setting('--homeassistant-url <url>', 'for its entities; needs UFSM_HOMEASSISTANT_TOKEN'))
    .addOption(sysfsOption())
    .addHelpText('after', '\nAddresses that are not given are those that the last daemon had.')
    .action(safe);
  program.hook('preSubcommand', (_program, chosen) => (chosen === command ? dropBadVariables(command) : undefined));
  example(command, 'ufsm safe', 'ufsm safe --all --data /srv/home/.ufsm');
}
