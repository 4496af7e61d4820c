import type { Command } from 'commander';
import { heldText, levelText, reportText } from '../../adapters/status/output-text.js';
import { formatDuration } from '../../device/duration.js';
import { printable } from '../../device/problem.js';
import { writeJson } from '../../expression/json.js';
import { nameOf } from '../../runtime/observe/errors.js';
import type { Address, OutputView, StateMessage } from '../../runtime/observe/view.js';
import { Topics } from '../../runtime/topics.js';
import { type BrokerFlags, brokerOptions, brokerSettings } from '../broker-options.js';
import { countFaults, faultLines, gatherFaults } from '../faults.js';
import { formatFields, formatTable } from '../fields.js';
import { example, jsonOption, prefixOption } from '../options.js';

/** One long name does not push every other row off the screen. */

interface StatusFlags extends BrokerFlags {
  readonly prefix: string;
  readonly json?: boolean;
  readonly strict?: boolean;
}

type Listed = Address & StateMessage & { readonly outputs: readonly OutputView[] };

/** The two largest units of the time since `since`. */
function age(since: string): string {
  const seconds = Math.max(0, Math.floor((Date.now() - Date.parse(since)) / 1000));
  return Number.isNaN(seconds) ? '?' : (formatDuration(seconds * 1000).match(/^(\d+\D+){1,2}/)?.[0] ?? '?');
}

/** `relay=on`, and in brackets whatever is out of the ordinary. */
function formatOutput(output: OutputView): string {
  const remarks = [heldText(output), !output.confirmed && reportText(output)].filter(Boolean).join(', ');
  return `${output.name}=${levelText(output.wanted)}${remarks && ` (${remarks})`}`;
}

function table(machines: readonly Listed[]): string {
  const anyOutputs = machines.some(({ outputs }) => outputs.length > 0);
  const ifOutputs = (cell: string): string[] => (anyOutputs ? [cell] : []);
  const cellsOf = (each: Listed): string[] => [
    nameOf(each),
    each.state,
    age(each.since),
    ...ifOutputs(each.outputs.map(formatOutput).join(' ')),
    formatFields(each.data),
  ];
  const rows = [
    ['MACHINE', 'STATE', 'FOR', ...ifOutputs('OUTPUTS'), 'DATA'],
    ...machines.map((each) => cellsOf(each).map(printable)),
  ];
  return formatTable(rows);
}

async function status(only: string | undefined, flags: StatusFlags): Promise<void> {
  const [{ RetainedSnapshot }, { CliClient }, { RollCall }] = await Promise.all([
    import('../../adapters/mqtt/cli/retained-snapshot.js'),
    import('../../adapters/mqtt/cli/client.js'),
    import('../../adapters/mqtt/cli/roll-call.js'),
  ]);
  const topics = new Topics(flags.prefix);
  const retained = new RetainedSnapshot(topics);
  const rollCall = new RollCall(topics, retained);
  const client = await CliClient.connect(brokerSettings(flags), ({ topic, payload }) =>
    rollCall.hear(topic, `${payload}`),
  );
  try {
    await client.subscribe([retained.daemonFilter, ...retained.machineFilters, ...retained.detailFilters]);
    await client.replayed();
    await rollCall.hold(client, true);
  } finally {
    await client.close();
  }

  const { compare } = new Intl.Collator('en', { numeric: true });
  const machines = [...retained.machines.values()]
    .filter((each) => only === undefined || each.machine === only || nameOf(each) === only)
    .map((each): Listed => ({ ...each, outputs: retained.outputsOf(each) }))
    .sort((a, b) => compare(a.machine, b.machine) || compare(a.key ?? '', b.key ?? ''));
  const daemons = Array.from(retained.daemons, ([id, status]) => ({ id, status })).sort((a, b) => compare(a.id, b.id));
  const faults = gatherFaults(retained.liveFaults, only);
  const lines = faultLines(faults).map(printable);
  if (flags.json) {
    console.log(printable(writeJson({ daemons, machines, ...faults })));
  } else {
    if (machines.length > 0) console.log(`${table(machines)}\n`);
    if (lines.length > 0) console.log(`${lines.join('\n')}\n`);
    for (const { id, status } of daemons) console.log(printable(`Daemon ${id} is ${status}.`));
  }
  if (!retained.online) throw new Error(retained.noDaemon(client.url));
  if (only !== undefined && machines.length === 0) throw new Error(retained.noMachine(only));
  if (flags.strict && lines.length > 0) throw new Error(countFaults(faults));
}

export function register(program: Command): void {
  const command = program
    .command('status')
    .description('list the machines on the broker with their states, outputs and faults, and the daemons')
    .argument('[machine]', 'only this one')
    .option('--strict', 'exit with 1 also for a fault, or a file that did not load')
    .addOption(prefixOption())
    .addOption(jsonOption())
    .action(status);
  example(brokerOptions(command), 'ufsm status', 'ufsm status smart-device --json --broker mqtt://pi.local');
}
