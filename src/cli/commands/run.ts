import { closeSync } from 'node:fs';
import { isatty } from 'node:tty';
import { setFlagsFromString } from 'node:v8';
import type { Command, Option } from 'commander';
import { MQTT_PORT } from '../../adapters/mqtt/settings.js';
import { toError } from '../../core/outcome.js';
import { checkId, type DaemonOptions, LOG_LEVELS } from '../../daemon/options.js';
import { standardOutput } from '../../daemon/standard-output.js';
import type { Running } from '../../daemon/start.js';
import { requirePackage } from '../../device/commonjs.js';
import { type BrokerFlags, brokerOptions, brokerSettings, listenOption } from '../broker-options.js';
import { type ClusterFlags, clusterOptions, natsSettings, shardsOption } from '../cluster-options.js';
import { endLeanStart } from '../lean-start.js';
import {
  dataOption,
  duration,
  example,
  httpPortOption,
  integer,
  locationOption,
  parser,
  prefixOption,
  secret,
  setting,
  sysfsOption,
} from '../options.js';
import { handleStrayErrors } from '../stray-errors.js';
import { notifySystemd } from '../systemd/notify.js';

const { InvalidArgumentError } = requirePackage('commander');

/** Service managers wait about this long before they kill. */
const STOP_WITHIN = 4800;
/** Handing shards over may have to outlast an election. Docker waits 10 s. */
const LEAVE_WITHIN = 9800;
/** How long a stop waits for whoever reads its output. */
const LOG_WITHIN = 300;

interface RunFlags extends BrokerFlags, ClusterFlags, Omit<DaemonOptions, 'mqttPort'> {
  readonly maxPayload?: number;
  readonly maxNesting?: number;
  readonly maxQueue?: number;
  readonly maxInstances?: number;
  readonly maxCommands?: number;
  readonly maxDeviceFile?: number;
  readonly handlerTimeout?: number;
}

function yesOrNo(text: string): boolean {
  if (/^(true|yes|on|1)$/i.test(text)) return true;
  if (/^(false|no|off|0)$/i.test(text)) return false;
  throw new InvalidArgumentError('It must be true or false. Put files and folders before this flag.');
}

function logLevel(text: string): string {
  const level = LOG_LEVELS.find((known) => known === text.toLowerCase());
  if (level === undefined) throw new InvalidArgumentError(`It must be one of ${LOG_LEVELS.join(', ')}.`);
  return level;
}

const limit = (flags: string, what: string): Option => setting(flags, what).argParser(integer(1)).helpGroup('Limits:');

function optionsOf(paths: readonly string[], flags: RunFlags): DaemonOptions {
  return {
    ...flags,
    devices: paths,
    mqtt: brokerSettings(flags),
    nats: flags.cluster === undefined ? undefined : natsSettings(flags),
    httpToken: secret('UFSM_HTTP_TOKEN'),
    homeassistantToken: secret('UFSM_HOMEASSISTANT_TOKEN'),
    historySize: flags.historySize && flags.historySize * 1024 * 1024,
    limits: {
      payload: flags.maxPayload,
      nesting: flags.maxNesting,
      queue: flags.maxQueue,
      instances: flags.maxInstances,
      commands: flags.maxCommands,
      deviceFile: flags.maxDeviceFile,
      handlerTimeout: flags.handlerTimeout,
    },
  };
}

function handleSignals(starting: Promise<Running>, within: number): void {
  const stop = async (): Promise<void> => {
    setTimeout(() => process.exit(1), within).unref();
    const daemon = await starting;
    await daemon.stop().catch((error) => {
      daemon.log.error(`The stop was not clean: ${toError(error).message}`);
      process.exitCode = 1;
    });
    daemon.log.info('ufsm has stopped');
    await standardOutput.drain(LOG_WITHIN);
    // A handler may have left a timer or a socket open.
    setTimeout(() => process.exit(), LOG_WITHIN);
    process.stdout.write('', () => process.exit());
  };
  // npm hands on a Ctrl-C that the terminal has delivered already, so a second signal is no call for haste.
  let stopping = false;
  for (const signal of ['SIGTERM', 'SIGINT']) {
    process.on(signal, () => {
      if (!stopping) stop().catch(() => {});
      stopping = true;
    });
  }
  process.on(
    'SIGHUP',
    () =>
      void starting.then(
        ({ watcher }) => watcher.reload(),
        () => {},
      ),
  );
}

/** As it exits, Node restores the modes of its terminal, and aborts if that has been closed meanwhile. */
function outlastTerminal(): void {
  const terminals = [0, 1, 2].filter(isatty);
  process.on('exit', () => {
    for (const fd of terminals) if (!isatty(fd)) closeSync(fd);
  });
}

async function run(paths: readonly string[], flags: RunFlags): Promise<void> {
  // Device files may read sysfs themselves.
  process.env.UFSM_SYSFS = flags.sysfs;
  // Loading code would make V8 grow its young generation by 14 MiB, which an idle daemon has no use for.
  setFlagsFromString('--semi-space-growth-factor=1');
  const starting = import('../../daemon/start.js').then(({ launch }) => launch(optionsOf(paths, flags)));
  handleSignals(starting, flags.cluster === undefined ? STOP_WITHIN : LEAVE_WITHIN);
  handleStrayErrors(starting);
  if (process.env.NOTIFY_SOCKET) notifySystemd(starting);
  outlastTerminal();
  const daemon = await starting;
  setFlagsFromString('--semi-space-growth-factor=2');
  endLeanStart();
  const { port } = new URL(daemon.brokerUrl);
  const where =
    flags.broker === undefined
      ? port === `${MQTT_PORT}`
        ? []
        : [`--mqtt-port ${port}`]
      : [`--broker ${daemon.brokerUrl}`];
  const prefix = flags.prefix === 'ufsm' ? [] : [`--prefix ${flags.prefix}`];
  (await import('../banner.js')).showBanner(daemon, flags.broker === undefined, [...where, ...prefix]);
}

export function register(program: Command): void {
  const command = program
    .command('run')
    .description('run devices')
    .argument('[paths...]', 'files or folders', ['devices']);
  clusterOptions(brokerOptions(command))
    .addOption(shardsOption())
    .addOption(listenOption())
    .addOption(httpPortOption())
    .addOption(
      setting('--http-host <address>', 'where the dashboard listens; beyond loopback it needs UFSM_HTTP_TOKEN'),
    )
    .addOption(setting('--edit [true|false]', 'let the dashboard make and change YAML devices').argParser(yesOrNo))
    .addOption(dataOption())
    .addOption(
      setting('--id <id>', 'names this daemon to the broker (default: made once, and kept with the data)').argParser(
        parser(checkId),
      ),
    )
    .addOption(prefixOption())
    .addOption(setting('--homeassistant [true|false]', 'publish Home Assistant discovery').argParser(yesOrNo))
    .addOption(setting('--homeassistant-prefix <topic>', 'its discovery prefix (default: homeassistant)'))
    .addOption(setting('--homeassistant-url <url>', 'use its entities and actions; needs UFSM_HOMEASSISTANT_TOKEN'))
    .addOption(setting('--ros <url>', 'the ws:// URL of a rosbridge server'))
    .addOption(locationOption())
    .addOption(sysfsOption())
    .addOption(setting('--log-level <level>', LOG_LEVELS.join(', ')).argParser(logLevel).default('info'))
    .addOption(limit('--max-payload <bytes>', 'of one message (default: 262144)'))
    .addOption(limit('--max-nesting <levels>', 'in one message (default: 64)'))
    .addOption(limit('--max-queue <events>', 'that wait for one machine (default: 1024)'))
    .addOption(limit('--max-instances <count>', 'of one keyed device (default: 100000)'))
    .addOption(limit('--max-commands <count>', 'that wait for the broker (default: 10000)'))
    .addOption(limit('--max-device-file <bytes>', 'of one device file (default: 1048576)'))
    .addOption(limit('--handler-timeout <duration>', 'for a handler (default: 30s)').argParser(duration))
    .addOption(
      limit('--history-age <duration>', 'how long history is kept; ignored with --data none (default: 30d)').argParser(
        duration,
      ),
    )
    .addOption(
      limit(
        '--history-size <MiB>',
        'how much history is kept; 0 for none; with --data none, any other size means 0.5 for each device (default: 32)',
      ).argParser(integer(0)),
    )
    .action(run);
  example(command, 'ufsm run devices --broker mqtt://localhost:1883');
}
