import { asText } from '../../expression/values.js';
import { compileReportValue, reportTopicProblem } from '../actions/publish/confirm.js';
import { compilePayload, compileTopic } from '../actions/publish/message.js';
import type { ConfigNode } from '../compile/config-node.js';
import type { Names } from '../compile/names.js';
import type { Level, Output, Wiring } from '../output.js';
import { comparable } from '../report.js';
import { CONFIRM_WITHIN, type OutputKeys, outputConfirmSchema } from '../schema/outputs.js';
import { filterOf } from '../topic.js';
import { wiringEnvironment } from './environment.js';
import { topicTarget } from './target.js';

/** The part of an output that depends on how it is reached. */
export type OutputRoute = Pick<Output, 'cutoff' | 'filters' | 'preset' | 'range' | 'wire'>;

type LevelText = (level: Level, key: string | undefined) => string;

/** The `on` and `off` of an output or of its `confirm`. */
function compileSwitch(node: ConfigNode, names: Names, otherwise: LevelText): LevelText {
  const [on, off] = ['on', 'off'].map((key) =>
    node.has(key) ? compilePayload(node.at(key), wiringEnvironment(names)) : undefined,
  );
  return (level, key) => (level ? on : off)?.render(level, { key }) ?? otherwise(level, key);
}

function compileCommand(node: ConfigNode, names: Names): LevelText | undefined {
  if (!node.has('payload')) return compileSwitch(node, names, (level) => (level ? 'ON' : 'OFF'));
  const payload = compilePayload(node.at('payload'), wiringEnvironment(names, true));
  if (payload !== undefined && !/\{\{.*\bvalue\b/s.test(asText(node.at('payload').value)))
    return node.at('payload').report('"payload" must hold {{ value }}; for a switch, write "on" and "off" instead');
  return payload && ((level, key) => payload.render(level, { key }));
}

/** What a report says at each level. One that is picked out of a message is compared with the level itself. */
function compileExpected(node: ConfigNode, names: Names, command: LevelText): LevelText {
  const confirm = node.at('confirm');
  if (node.has('payload')) {
    for (const key of ['on', 'off'].filter((key) => confirm.has(key)))
      confirm.at(key).report(`"${key}" is for a switch; an output with "payload" is confirmed by its level`, 'key');
    const isBare = /^\{\{(?!.*\{\{).*\}\}$/s.test(asText(node.at('payload').value));
    return confirm.has('value') && !isBare ? asText : command;
  }
  const lacks = (key: string): boolean => /^\s*[{[]\s*"/.test(asText(node.at(key).value)) && !confirm.has(key);
  if (confirm.has('value') && (lacks('on') || lacks('off')))
    confirm.report('"confirm" needs "on" and "off" here, to say what the report must be', 'key');
  return compileSwitch(confirm, names, command);
}

/** The template of a `payload`, spelt the same however it was spaced. */
const payloadPattern = (node: ConfigNode, key: string | undefined): string =>
  asText(node.at('payload').value)
    .replace(/\{\{\s*(.*?)\s*\}\}/gs, '{{ $1 }}')
    .replace(/\{\{ (.*?\bkey\b.*?) \}\}/gs, (hole, text) => (text === 'key' ? `${key}` : `${hole}(${key})`));

/** An output that is written out with `publish`. */
export function compilePublish(node: ConfigNode, written: OutputKeys, names: Names): OutputRoute | undefined {
  const environment = wiringEnvironment(names);
  const listenTo = (at: ConfigNode): ReturnType<typeof compileTopic> =>
    typeof at.value === 'string' ? compileTopic(at, environment, reportTopicProblem) : undefined;
  const topic = compileTopic(node.at('publish'), environment);
  const command = compileCommand(node, names);
  const confirm = node.has('confirm') ? node.at('confirm').read(outputConfirmSchema.shape) : undefined;
  const report = listenTo(node.at('confirm', 'mqtt'));
  const availability = listenTo(node.at('availability'));
  if (confirm?.value !== undefined) compileReportValue(node.at('confirm', 'value'), '"on" and "off"');
  if (names.keyed && report !== undefined && !/[+#]/.test(report.pattern))
    node.at('confirm', 'mqtt').report('one report would confirm every machine; put {{ key }} in this topic');
  if (topic === undefined || command === undefined) return undefined;
  const expected = compileExpected(node, names, command);

  const wire = (key: string | undefined): Wiring => {
    const to = topic.render(undefined, { key });
    return {
      target: topicTarget(to, node.has('payload') ? payloadPattern(node, key) : command(false, key)),
      commands: (level) => [{ topic: to, payload: command(level, key), retain: written.retain ?? false }],
      report: report && {
        topic: report.render(undefined, { key }),
        value: confirm?.value,
        within: confirm?.within ?? CONFIRM_WITHIN,
      },
      expected: (level) => comparable(expected(level, key)),
      availability: availability?.render(undefined, { key }),
    };
  };
  return { filters: [report, availability].flatMap((listened) => listened?.pattern ?? []).map(filterOf), wire };
}
