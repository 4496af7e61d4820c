import { compileTopic } from '../../actions/publish/message.js';
import type { ConfigNode } from '../../compile/config-node.js';
import type { Names } from '../../compile/names.js';
import type { Wiring } from '../../output.js';
import { CONFIRM_WITHIN, type OutputKeys, outputConfirmSchema } from '../../schema/outputs.js';
import { filterOf } from '../../topic.js';
import { wiringEnvironment } from '../environment.js';
import type { OutputRoute } from '../publish.js';
import { topicTarget } from '../target.js';
import { command } from './preset.js';
import { PRESETS, type PresetName } from './registry.js';

/** Of `confirm`, a preset leaves only the time to the user. */
export function compileWithin(node: ConfigNode, preset: string, usual = CONFIRM_WITHIN): number {
  for (const [key, entry] of node.entries()) {
    if (key !== 'within')
      entry.report(`"${preset}" knows the report, so its "confirm" takes only "within"; else use "publish"`, 'key');
  }
  return node.at('within').parse(outputConfirmSchema.shape.within) ?? usual;
}

/** An output that names a make. */
export function compilePreset(
  preset: PresetName,
  node: ConfigNode,
  written: OutputKeys,
  names: Names,
): OutputRoute | undefined {
  const name = compileTopic(node.at(preset), wiringEnvironment(names));
  if (/^\/|\/$/.test(written[preset] ?? '')) node.at(preset).report('a name cannot start or end with /');
  const relayOf = PRESETS[preset](node, written);
  const within = compileWithin(node.at('confirm'), preset);
  if (name === undefined || relayOf === undefined) return undefined;

  const wire = (key: string | undefined): Wiring => {
    const { topic, on, off, ask, report, cutoff: _, ...rest } = relayOf(name.render(undefined, { key }));
    const { on: reportsOn, off: reportsOff, ...rule } = report;
    return {
      ...rest,
      target: topicTarget(topic, off),
      commands: (level) => [command(topic, level ? on : off), ...(ask === undefined ? [] : [ask])],
      report: { ...rule, within },
      expected: (level) => (level ? reportsOn : reportsOff),
    };
  };
  const every = relayOf(name.pattern);
  return { preset, cutoff: every.cutoff, filters: [every.report.topic, every.availability].map(filterOf), wire };
}
