import type { ClusterStatus, ShardSummary } from '../../adapters/cluster/members/status.js';
import { isWithin } from '../../device/state-path.js';
import { Histogram } from '../../runtime/observe/counters.js';
import type { Result } from '../../runtime/observe/history.js';
import type { Gateway, LivePlace } from './gateway/gateway.js';
import { healthOf } from './health.js';
import { type OutputTally, tallyOutputs } from './output-metrics.js';

type Labels = Readonly<Record<string, string>>;
type Sample = readonly [value: number, labels?: Labels, suffix?: string];

/** A series must exist before its first event, or `increase()` misses that one. */
const NO_EVENTS: Readonly<Record<Result, number>> = {
  taken: 0,
  postponed: 0,
  skipped: 0,
  duplicate: 0,
  invalid_payload: 0,
  unknown_event: 0,
  too_large: 0,
  no_transition: 0,
  blocked: 0,
  too_old: 0,
  queue_full: 0,
  handler_error: 0,
  handler_timeout: 0,
  sensor_fault: 0,
  output_fault: 0,
};

const quote = (text: string): string => `"${text.replace(/[\\"]/g, '\\$&').replaceAll('\n', '\\n')}"`;

type Family = readonly [type: 'counter' | 'gauge' | 'histogram', name: string, help: string, samples: Sample[]];

const family = (...parts: Family): Family => parts;

function render([type, name, help, samples]: Family): string {
  const lines = samples.map(([value, labels = {}, suffix = '']) => {
    const pairs = Object.entries(labels).map(([label, text]) => `${label}=${quote(text)}`);
    return `${name}${suffix}${pairs.length > 0 ? `{${pairs.join(',')}}` : ''} ${value}\n`;
  });
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${lines.join('')}`;
}

function inSeconds({ counts, sum }: Histogram): Sample[] {
  let total = 0;
  const buckets = Array.from(counts, (count, index): Sample => {
    const bound = Histogram.bounds[index];
    total += count;
    return [total, { le: bound === undefined ? '+Inf' : `${bound / 1000}` }, '_bucket'];
  });
  return [...buckets, [sum / 1000, {}, '_sum'], [total, {}, '_count']];
}

function outputFamilies(tallies: readonly OutputTally[]): Family[] {
  const gauge = (name: string, help: string, field: Exclude<keyof OutputTally, 'labels'>): Family => {
    const samples = tallies.flatMap(({ labels, [field]: value }): Sample[] =>
      value === undefined ? [] : [[value, labels]],
    );
    return family('gauge', name, help, samples);
  };
  return [
    gauge('ufsm_output_wanted', 'The level that a device without keys wants of an output.', 'wanted'),
    gauge('ufsm_output_reported', 'The level that its hardware last reported.', 'reported'),
    gauge('ufsm_outputs_wanted_on', 'Machines that want an output on.', 'wantedOn'),
    gauge('ufsm_outputs_reported_on', 'Machines whose hardware last reported it on.', 'reportedOn'),
    gauge('ufsm_outputs_unconfirmed', 'Machines whose hardware has not confirmed the wanted level.', 'unconfirmed'),
  ];
}

async function familiesOf({ runtime, faults: summary }: LivePlace): Promise<Family[]> {
  const { events, stepTime, commitTime, droppedCommands } = runtime.counters;
  const devices = [...runtime.devices.values()];
  const outputs = await Promise.all(devices.map((device) => tallyOutputs(runtime, device)));
  const each = (read: (name: string) => number): Sample[] => devices.map(({ name }) => [read(name), { device: name }]);
  const results = devices.flatMap(({ name: device }) =>
    Object.entries({ ...NO_EVENTS, ...events.get(device) }).map(([result, n]): Sample => [n, { device, result }]),
  );
  const states = devices.flatMap(({ name: device, keyed, states }) => {
    if (keyed !== undefined) return [];
    const current = runtime.stateOf({ machine: device });
    return [...states.keys()].map((state): Sample => [Number(isWithin(current, state)), { device, state }]);
  });
  const sizes = each((name) => runtime.size(name));
  const depths = each((name) => runtime.queueDepth(name));
  const faulty = summary.byDevice();
  const names = new Set([...runtime.devices.keys(), ...faulty.keys()]);
  const faults = Array.from(names, (device): Sample => [faulty.get(device)?.count ?? 0, { device }]);
  const drops = each((name) => events.get(name)?.queue_full ?? 0);
  const overflows = Object.entries(runtime.counters.dropped).map(([buffer, n]): Sample => [n, { buffer }]);
  return [
    family('counter', 'ufsm_events_total', 'Events, by what became of them.', results),
    family('counter', 'ufsm_dropped_events_total', 'Events that a full queue dropped.', drops),
    family('counter', 'ufsm_dropped_commands_total', 'Commands that expired or did not fit.', [[droppedCommands]]),
    family('counter', 'ufsm_buffer_drops_total', 'History entries, news, notices and log lines dropped.', overflows),
    family('gauge', 'ufsm_unsent_commands', 'Commands that wait for the broker.', [[runtime.health().unsentCommands]]),
    family('gauge', 'ufsm_queue_depth', 'Events that wait, over all machines of a device.', depths),
    family('gauge', 'ufsm_machines', 'Running machines.', sizes),
    family('gauge', 'ufsm_faults', 'Faults of sensors, inputs, outputs and commands, over all machines.', faults),
    ...outputFamilies(outputs.flat()),
    family('gauge', 'ufsm_state', 'Whether the machine of a device without keys is in a state.', states),
    family('histogram', 'ufsm_step_duration_seconds', 'The time that a step takes.', inSeconds(stepTime)),
    family('histogram', 'ufsm_commit_duration_seconds', 'The time that a commit takes.', inSeconds(commitTime)),
  ];
}

function clusterFamilies({ daemons, shards, problems }: ClusterStatus): Family[] {
  const each = (read: (shard: ShardSummary) => number): Sample[] =>
    shards.map((shard) => [read(shard), { shard: String(shard.shard) }]);
  return [
    family('gauge', 'ufsm_cluster_daemons', 'Daemons that this one hears, itself included.', [[daemons.length]]),
    family('gauge', 'ufsm_cluster_problems', 'Problems that "ufsm cluster" would list.', [[problems.length]]),
    family(
      'gauge',
      'ufsm_shard_up',
      'Whether some daemon runs the shard.',
      each(({ state }) => Number(state === 'running')),
    ),
    family(
      'gauge',
      'ufsm_shard_lag_seconds',
      'How long its present commit has waited.',
      each(({ lag }) => lag / 1000),
    ),
  ];
}

/** The text format of Prometheus. No label holds a key, so the number of series does not grow with the machines. */
export async function renderMetrics(gateway: Gateway, version: string, brokenFiles: number): Promise<string> {
  const merged = new Map<string, Family>();
  for (const place of gateway.here()) {
    for (const [type, name, help, own] of await familiesOf(place)) {
      const samples = own.map(([value, labels, suffix]): Sample => [value, { ...place.labels, ...labels }, suffix]);
      merged.set(name, [type, name, help, [...(merged.get(name)?.[3] ?? []), ...samples]]);
    }
  }
  const { broker, store } = healthOf(gateway);
  const { cluster } = gateway;
  const { user, system } = process.cpuUsage();
  const families = [
    family('gauge', 'ufsm_build_info', 'The version of ufsm, as a label.', [[1, { version }]]),
    ...merged.values(),
    ...(cluster === undefined ? [] : clusterFamilies(cluster)),
    family('gauge', 'ufsm_broken_files', 'Device files that did not load.', [[brokenFiles]]),
    family('gauge', 'ufsm_broker_up', 'Whether the broker is connected.', [[Number(broker)]]),
    family('gauge', 'ufsm_store_up', 'Whether the last commit succeeded.', [[Number(store)]]),
    family('counter', 'process_cpu_seconds_total', 'User and system CPU time.', [[(user + system) / 1e6]]),
    family('gauge', 'process_resident_memory_bytes', 'Resident memory.', [[process.memoryUsage.rss()]]),
    family('gauge', 'process_start_time_seconds', 'When the process started.', [[performance.timeOrigin / 1000]]),
  ];
  return families.map(render).join('');
}
