import type { Command } from 'commander';
import { printable, quote } from '../device/problem.js';
import { topicProblem } from '../device/topic.js';
import { Topics } from '../runtime/topics.js';
import { type BrokerFlags, brokerOptions, brokerSettings } from './broker-options.js';
import { formatFields, machineName } from './machine-text.js';
import { duration, example, jsonOption, prefixOption } from './options.js';

const TIMEOUT_MS = 15_000;
/** `setTimeout` fires at once for anything longer. */
const LONGEST_WAIT_MS = 2 ** 31 - 1;

interface Flags extends BrokerFlags {
  readonly prefix: string;
  readonly key?: string;
  readonly timeout?: number;
  readonly json?: boolean;
}

/** JSON if it is that, else the text itself. */
function readValue(text: string): unknown {
  try {
    const value: unknown = JSON.parse(text);
    // A serial number of 20 digits would come out as another one.
    return typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER ? text : value;
  } catch {
    return text;
  }
}

/** Reads `level=40 mode=eco`, or one JSON object. */
export function readFields(words: readonly string[]): object | undefined {
  if (words.length === 0) return undefined;
  if (words[0]?.trimStart().startsWith('{')) {
    const data = readValue(words.join(' '));
    if (typeof data === 'object' && data !== null) return data;
    throw new Error(`the data is not valid JSON; quote it like '{"level": 40}', or write level=40`);
  }
  const fields = new Map<string, unknown>();
  for (const word of words) {
    const name = word.slice(0, Math.max(0, word.indexOf('=')));
    if (name === '') throw new Error(`${quote(word)} names no field; write it like level=40`);
    if (fields.has(name)) throw new Error(`the field ${quote(name)} is given twice`);
    fields.set(name, readValue(word.slice(name.length + 1)));
  }
  return Object.fromEntries(fields);
}

async function send(target: string, event: string, words: string[], flags: Flags, command: Command): Promise<void> {
  // `room/kitchen` is how the other commands print a keyed machine.
  const [machine = '', ...keyLevels] = target.split('/');
  const address = { machine, key: keyLevels.length > 0 ? keyLevels.join('/') : flags.key };
  let data: object | undefined;
  try {
    if (topicProblem(machine) !== undefined) throw new Error(`${quote(target)} is not the name of a machine`);
    if (keyLevels.length > 0 && flags.key !== undefined) throw new Error('the key is given twice');
    if (address.key === '') throw new Error('the key is empty');
    data = readFields(words);
  } catch (error) {
    command.error(`error: ${error instanceof Error ? error.message : error}`);
  }

  const { request } = await import('../mqtt/request.js');
  const timeout = Math.min(flags.timeout ?? TIMEOUT_MS, LONGEST_WAIT_MS);
  const reply = await request(brokerSettings(flags), new Topics(flags.prefix), { address, event, data, timeout });
  const name = machineName(address);
  if (!reply.ok) process.exitCode = 1;
  if (flags.json) {
    console.log(printable(JSON.stringify(reply)));
  } else if (!reply.ok) {
    console.error(printable(`ufsm: ${name} refused ${event} (${reply.result}): ${reply.message ?? 'no reason given'}`));
  } else {
    const aside = reply.result === 'taken' ? '' : ` (${event}: ${reply.result})`;
    const state = reply.state?.state ?? 'removed';
    console.log(printable(`${name}: ${state}${aside}  ${formatFields(reply.state?.data)}`.trimEnd()));
  }
}

export function register(program: Command): void {
  const command = program
    .command('send')
    .description('send an event to a machine, and print the state that it leads to')
    .argument('<machine>', 'the name of the machine')
    .argument('<event>', 'the name of the event')
    .argument('[data...]', 'field=value pairs, or one JSON object')
    .option('--key <key>', 'which machine of a keyed device')
    .option('--timeout <duration>', 'how long to wait for the answer (default: 15s)', duration)
    .addOption(prefixOption())
    .addOption(jsonOption())
    .action(send);
  example(brokerOptions(command), 'ufsm send smart-device power_on', 'ufsm send smart-device activate level=40');
}
