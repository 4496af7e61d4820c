import { join } from 'node:path';
import type { Command } from 'commander';
import { describeOutput } from '../../adapters/status/output-text.js';
import { fileSize, STORE_FILE } from '../../adapters/store/files.js';
import { suggest } from '../../core/extras/suggest.js';
import { parseDuration } from '../../device/duration.js';
import { printable, quote } from '../../device/problem.js';
import { writeJson } from '../../expression/json.js';
import type { HistoryEntry, HistoryQuery } from '../../runtime/observe/history.js';
import { type ApiFlags, addressOf, apiOptions, callApi, NoDaemonError, refusalOf } from '../api.js';
import { formatFields } from '../fields.js';
import { dataOption, example, integer, jsonOption, parser } from '../options.js';

interface HistoryFlags extends ApiFlags {
  readonly key?: string;
  readonly limit: number;
  readonly since?: number;
  readonly moves?: true;
  readonly data: string;
  readonly json?: true;
}

/** The most that the HTTP API gives at once. */
const API_LIMIT = 10_000;

function parseSince(text: string): number {
  if (!/^\d{4}-/.test(text)) return Date.now() - parseDuration(text);
  // A date alone would be read as UTC, unlike the times that are printed.
  const time = Date.parse(text.length === 10 ? `${text}T00:00` : text);
  if (Number.isNaN(time)) throw new Error(`"${text}" is not a time; write it like 2h, 2026-01-31 or 2026-01-31T08:00`);
  return time;
}

async function fromFolder(folder: string, query: HistoryQuery): Promise<HistoryEntry[]> {
  const { history, devices, daemon, cluster } = (await import('../../adapters/store/stored-history.js')).storedHistory(
    folder,
    query,
  );
  if (daemon !== undefined && (cluster || query.limit <= API_LIMIT)) {
    try {
      const { hostname, port } = new URL(daemon);
      return await fromDaemon({ httpHost: hostname, httpPort: Number(port || 80) }, query);
    } catch (error) {
      if (cluster && !(error instanceof TypeError)) throw error;
      if (!devices || devices.includes(query.machine)) console.error('The last 30 s may not be stored yet.');
    }
  }
  if (cluster)
    console.error('This folder has only the history of devices with a node. Ask a running daemon for the rest.');
  if (devices === undefined || devices.includes(query.machine)) return history;
  const fix = suggest(query.machine, devices) || `; it has ${devices.join(', ') || 'none'}`;
  throw new Error(`${folder} has no machine ${quote(query.machine)}${fix}`);
}

async function fromDaemon(flags: ApiFlags, query: HistoryQuery): Promise<HistoryEntry[]> {
  const { limit, since = 0, moves = false } = query;
  const filters = { limit: `${Math.min(limit, API_LIMIT)}`, since: `${Math.max(since, 0)}`, moves: `${moves}` };
  const answer = await callApi(flags, query, 'history', { query: filters });
  if (Array.isArray(answer.history)) return answer.history;
  throw refusalOf(answer);
}

async function findHistory(flags: HistoryFlags, query: HistoryQuery, command: Command): Promise<HistoryEntry[]> {
  const typed = (option: string): boolean => command.getOptionValueSource(option) === 'cli';
  const asksDaemon = (typed('httpPort') || typed('httpHost')) && !typed('data');
  const hasStore = !asksDaemon && fileSize(join(flags.data, STORE_FILE)) !== undefined;
  if (hasStore) return fromFolder(flags.data, query);
  if (typed('data') && flags.data.toLowerCase() !== 'none') {
    throw new Error(`there is no store in ${flags.data}; pass the folder that "ufsm run" was given`);
  }
  return fromDaemon(flags, query).catch((error: unknown) => {
    if (asksDaemon || !(error instanceof NoDaemonError)) throw error;
    throw new Error(
      `there is no store in ${flags.data}, and ${error.message}; pass the daemon's --data or --http-port`,
    );
  });
}

function localTime(time: number): string {
  const shifted = new Date(time - new Date(time).getTimezoneOffset() * 60_000);
  return shifted.toISOString().slice(0, -1).replace('T', ' ');
}

function outcomeOf({ result, from, to, via, message, output }: HistoryEntry): string {
  if (output !== undefined) return describeOutput(output);
  if (result !== 'taken') return `${result}${from ? ` in ${from}` : ''}${message ? `: ${message}` : ''}`;
  const move = to === undefined ? (from ? `stays in ${from}` : '') : `${from ?? ''} -> ${to}`.trim();
  return [move, via && `via ${via}`, message].filter(Boolean).join(', ');
}

function linesOf(entry: HistoryEntry, showKey: boolean): string[] {
  const { time, key, event, data, cause, commands = [], requests = [], logs = [] } = entry;
  const what = [event, formatFields(data), `(${cause})`].filter(Boolean).join(' ');
  const when = localTime(time);
  const indent = ' '.repeat(when.length + 4);
  return [
    [when, showKey && key, what, outcomeOf(entry)].filter(Boolean).join('  '),
    ...commands.map(({ topic, payload }) => `${indent}publish ${topic} ${payload}`),
    ...requests.map(({ summary, payload }) => `${indent}${summary} ${payload}`.trimEnd()),
    ...logs.map(({ level, message }) => `${indent}${level}: ${message}`),
  ];
}

async function showHistory(name: string, flags: HistoryFlags, command: Command): Promise<void> {
  const query = { ...addressOf(name, flags.key), limit: flags.limit, since: flags.since, moves: flags.moves };
  const history = await findHistory(flags, query, command);
  if (flags.json) console.log(writeJson(history, 2));
  else if (history.length === 0) console.error('No history matches.');
  else console.log(history.flatMap((entry) => linesOf(entry, query.key === undefined).map(printable)).join('\n'));
}

export function register(program: Command): void {
  const command = program
    .command('history')
    .description('show what a machine did, and why an event did nothing')
    .argument('<machine>', 'its name, or name/key')
    .option('--key <key>', 'only this machine of a keyed device')
    .option('-n, --limit <count>', 'only the newest this many', integer(1), 50)
    .option('--since <time>', 'only from then on: 2h, 2026-01-31 or 2026-01-31T08:00', parser(parseSince))
    .option('--moves', 'only steps that entered a state')
    .addOption(dataOption());
  apiOptions(command).addOption(jsonOption()).action(showHistory);
  example(command, 'ufsm history heater --since 2h', 'ufsm history rooms/attic --moves --json');
}
