import { readFileSync } from 'node:fs';
import type { Command, Option } from 'commander';
import { type BrokerSettings, endpointOf, LOOPBACK, MQTT_PORT, parseBrokerUrl } from '../adapters/mqtt/settings.js';
import { requirePackage } from '../device/commonjs.js';
import { decodeText } from '../device/load/text.js';
import { causeOf } from '../device/problem.js';
import { duration, integer, secret, setting } from './options.js';

const { InvalidArgumentError } = requirePackage('commander');

export interface BrokerFlags {
  readonly broker?: string;
  readonly mqttHost?: string;
  readonly mqttPort: number;
  readonly mqttVersion?: '5' | '3.1.1';
  readonly mqttCa?: string;
  readonly mqttCert?: string;
  readonly mqttKey?: string;
  readonly mqttKeepalive?: number;
}

function keepalive(text: string): number {
  const ms = duration(text);
  if (ms < 1000 || ms > 65_535_000) throw new InvalidArgumentError('It must be from 1s to 18h.');
  return ms;
}

/** The address that the embedded broker listens on. */
export const listenOption = (): Option =>
  setting('--mqtt-host <address>', 'where the embedded broker listens; beyond loopback it needs a password').default(
    LOOPBACK,
  );

/** Adds the flags that say which broker to use. */
export function brokerOptions(command: Command): Command {
  return command
    .addOption(setting('--broker <url>', 'an mqtt://, mqtts://, ws:// or wss:// URL (default: the embedded broker)'))
    .addOption(
      setting('--mqtt-port <port>', 'the port of the embedded broker').default(MQTT_PORT).argParser(integer(0, 65_535)),
    )
    .addOption(setting('--mqtt-version <version>', 'use only this version of MQTT').choices(['5', '3.1.1']))
    .addOption(setting('--mqtt-ca <file>', "the authority that signed the broker's certificate"))
    .addOption(setting('--mqtt-cert <file>', 'a client certificate'))
    .addOption(setting('--mqtt-key <file>', 'the key of the client certificate'))
    .addOption(setting('--mqtt-keepalive <duration>', 'the time between pings (default: 30s)').argParser(keepalive))
    .addHelpText('after', '\nBroker credentials: UFSM_MQTT_USERNAME and UFSM_MQTT_PASSWORD, or the same with _FILE.')
    .hook('preAction', () => {
      // Not an argument parser, whose error would repeat the URL along with its password.
      const { broker } = command.opts<BrokerFlags>();
      try {
        if (broker !== undefined) parseBrokerUrl(broker);
      } catch (error) {
        command.error(`error: --broker: ${causeOf(error)}`);
      }
    });
}

export function readPem(
  flag: string,
  file: string | undefined,
  label: 'CERTIFICATE' | 'PRIVATE KEY',
): string | undefined {
  if (file === undefined) return undefined;
  let text: string;
  try {
    text = decodeText(readFileSync(file)).replace(/\r\n?/g, '\n');
  } catch (error) {
    throw new Error(`${flag}: cannot read ${file} (${causeOf(error)})`);
  }
  if (text.includes(`${label}-----`)) return text;
  throw new Error(`${flag}: ${file} holds no ${label.toLowerCase()} in PEM form, which starts with -----BEGIN`);
}

/** Reads the secrets and the files that the flags name. */
export function brokerSettings(flags: BrokerFlags): BrokerSettings {
  const settings: BrokerSettings = {
    url: flags.broker,
    host: flags.mqttHost,
    port: flags.mqttPort,
    username: secret('UFSM_MQTT_USERNAME'),
    password: secret('UFSM_MQTT_PASSWORD'),
    ca: readPem('--mqtt-ca', flags.mqttCa, 'CERTIFICATE'),
    cert: readPem('--mqtt-cert', flags.mqttCert, 'CERTIFICATE'),
    key: readPem('--mqtt-key', flags.mqttKey, 'PRIVATE KEY'),
    version: flags.mqttVersion,
    keepalive: flags.mqttKeepalive,
  };
  endpointOf(settings);
  return settings;
}
