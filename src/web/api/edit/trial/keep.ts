import { join, relative } from 'node:path';
import { requirePackage } from '../../../../device/commonjs.js';
import { causeOf } from '../../../../device/problem.js';
import { mapTexts } from '../../../../device/secrets/hide.js';
import type { Fields } from '../../../../device/step.js';
import { markerOf } from '../../../../expression/secrets/markers.js';
import { inline } from '../../../../tools/chaos/failure-file.js';
import { parseScenarios } from '../../../../tools/scenario/file.js';
import { runScenario } from '../../../../tools/scenario/run.js';
import { HttpError } from '../../http/answer.js';
import type { FileChange } from '../drafts/change.js';
import { sandboxed } from '../drafts/sandbox.js';
import { editedText } from '../files/encoding.js';
import { DeviceFolder } from '../files/folder.js';
import { play, type TrialRequest, type TrialRun } from './run.js';
import { subjectOf, type TrialSubject } from './subject.js';

/** The answer to `POST /api/drafts/scenario`: a file with the run as its last scenario. Nothing has been written. */
export interface KeptRun {
  readonly name: string;
  readonly text: string;
  /** Of the file that the text adds to. Absent for a new one. */
  readonly etag?: string;
}

/** Each stand-in becomes its secret again. */
function stepLines(step: Fields, standIns: TrialRun['standIns']): string[] {
  const restored = mapTexts(step, (text) =>
    Object.entries(standIns).reduce((rest, [name, value]) => rest.replaceAll(value, markerOf(name)), text),
  );
  return Object.entries(restored).map(([key, value], at) => {
    // In a list, a value is quoted as it must be on one line.
    const written = inline([value]).slice(2, -2);
    return `${at === 0 ? '- ' : '  '}${key}: ${written.replace(/(?<=^|[:,[] )«secret ([\w.-]+)»(?=$|,| [\]}])/g, '!secret $1')}`;
  });
}

function scenarioLines(title: string, run: TrialRun, steps: readonly Fields[]): string[] {
  return [
    `- name: ${JSON.stringify(title)}`,
    `  start: ${run.start}`,
    `  timezone: ${run.timezone}`,
    '  steps:',
    ...steps.flatMap((step) => stepLines(step, run.standIns)).map((line) => `    ${line}`),
  ];
}

/** Adds an item to the list under `scenarios`, and changes no other line. Undefined unless that is a list of "- " items. */
function appended(text: string, lines: readonly string[]): string | undefined {
  const { parseDocument, isSeq } = requirePackage('yaml');
  const list = parseDocument(text).get('scenarios', true);
  if (!isSeq(list) || list.flow || !list.range) return undefined;
  const [start, end] = list.range;
  const indent = ' '.repeat(start - text.lastIndexOf('\n', start) - 1);
  const head = text.slice(0, end).replace(/\n?$/, '\n');
  return `${head}\n${lines.map((line) => `${indent}${line}\n`).join('')}${text.slice(end)}`;
}

function newFile(change: FileChange, { company }: TrialSubject, lines: readonly string[]): string {
  const others = company.map(({ file = '' }) => relative(change.folder, file));
  const head = [
    `device: ${inline(change.name)}`,
    ...(others.length > 0 ? [`others: ${inline(others)}`] : []),
    'scenarios:',
  ];
  return [...head, ...lines.map((line) => `  ${line}`), ''].join('\n');
}

/** Why `ufsm test` would not pass the file's last scenario, with the draft saved. */
async function failureOf(
  change: FileChange,
  { verdict, device }: TrialSubject,
  { name, text }: KeptRun,
): Promise<string | undefined> {
  try {
    const { scenarios } = await parseScenarios(text, join(change.folder, name), sandboxed(change, verdict.read));
    const last = scenarios.at(-1);
    if (last === undefined || last.devices[0]?.file !== device.file) return 'it is about another device';
    return (await runScenario(last, last.devices)).failure?.message;
  } catch (error) {
    return causeOf(error);
  }
}

/** The run goes in the device's file of scenarios if it passes there, and else in one of its own. */
export async function keepRun(request: TrialRequest & { readonly title: string }): Promise<KeptRun> {
  const { change, title } = request;
  const subject = await subjectOf(change);
  if (subject.verdict.draft?.isBlueprint)
    throw new HttpError(422, 'a blueprint is tried with its examples; keep a run of a device that uses it');
  const { run, written } = await play(subject, request);
  const lines = scenarioLines(title, run, written);
  const folder = new DeviceFolder(change.folder, change.maxBytes);
  const names = await folder.names();
  for (let copy = 1; ; copy++) {
    const name = change.name.replace(/\.[^.]+$/, `${copy > 1 ? `.${copy}` : ''}.test.yaml`);
    if (!names.includes(name)) {
      const kept = { name, text: newFile(change, subject, lines) };
      const failure = await failureOf(change, subject, kept);
      if (failure === undefined) return kept;
      throw new HttpError(422, `this run cannot be kept, as it does not pass as a scenario: ${failure}`);
    }
    const old = folder.read(name);
    const text = old && appended(editedText(old.bytes), lines);
    if (text !== undefined && (await failureOf(change, subject, { name, text })) === undefined)
      return { name, text, etag: old?.etag };
  }
}
