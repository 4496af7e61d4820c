import type { Device } from '../../../../device/device.js';
import { checkDevices, type Finding } from '../../../../tools/check/check.js';
import { pictureOf } from '../../../../tools/diagram/picture.js';
import { describePath } from '../../../../tools/failsafe/proof.js';
import { type Outline, outline } from '../../dashboard/outline.js';
import { holdsScenarios } from '../files/names.js';
import type { FileChange } from './change.js';
import { consequencesOf } from './consequences.js';
import { type DraftProblem, judge, placed } from './judge.js';
import type { LiveDevices } from './live.js';

export type { DraftProblem };

/** What `ufsm check` says of a draft that loads. It does not stop a save. */
export interface DraftFinding extends DraftProblem, Pick<Finding, 'severity' | 'rule'> {}

export interface DraftProof {
  readonly ok: boolean;
  readonly message: string;
  /** The worst path or the counter-example, as lines of text. */
  readonly path: readonly string[];
}

/** The answer to `POST /api/drafts/check`. A draft can be saved if it has neither problems nor refusals. */
export interface DraftCheck {
  readonly kind: 'device' | 'blueprint' | 'scenarios';
  /** Why it does not load. */
  readonly problems: readonly DraftProblem[];
  /** What in it can only be written on the disk. */
  readonly refusals: readonly DraftProblem[];
  readonly findings: readonly DraftFinding[];
  /** Absent if it does not load, or makes no failsafe claim. */
  readonly proof?: DraftProof;
  /** SVG, as the dashboard draws it. Absent if it does not load, or with `diagram: false`. */
  readonly diagram?: string;
  /** Its name, states, events and data. A blueprint is shown with its examples. */
  readonly outline?: Outline;
  /** Sentences on what saving does to running machines and their outputs. None if it cannot be saved. */
  readonly consequences: readonly string[];
}

export interface CheckRequest {
  readonly change: FileChange;
  readonly live: LiveDevices;
  readonly diagram: boolean;
}

/** Laying out takes longer than all the rest, and most keystrokes change nothing in the picture. */
let drawn: { readonly picture: string; readonly svg: string } | undefined;

async function diagramOf(device: Device): Promise<string> {
  // A box holds its whole state, whose compiled expressions are no JSON. Only these two keys of it are drawn.
  const picture = JSON.stringify([device.name, pictureOf(device)], (key, value) =>
    key === 'state' && value ? [value.initial, value.final] : value,
  );
  if (drawn?.picture !== picture) {
    const { renderSvg } = await import('../../../../tools/diagram/svg.js');
    drawn = { picture, svg: (await renderSvg(device)).replace(/<style\b.*?<\/style>/gs, '') };
  }
  return drawn.svg;
}

export async function checkDraft({ change, live, diagram }: CheckRequest): Promise<DraftCheck> {
  const verdict = await judge(change);
  const { problems, refusals, draft, users, others } = verdict;
  const kind = holdsScenarios(change.name) ? 'scenarios' : draft?.isBlueprint ? 'blueprint' : 'device';
  const consequences = problems.length + refusals.length > 0 ? [] : await consequencesOf(change, verdict, live);
  const device = draft?.device;
  if (device === undefined) return { kind, problems, refusals, findings: [], consequences };

  const devicesOf = (files: typeof users): Device[] =>
    files.flatMap((one) => (one.isBlueprint ? [] : (one.device ?? [])));
  const changed = devicesOf(kind === 'blueprint' ? users : [draft ?? []].flat());
  const beside = devicesOf(others).filter(({ name }) => changed.every((one) => one.name !== name));
  const names = [...beside, ...changed].map(({ name }) => name);
  // A device in code, or one whose file is broken, runs and cannot be looked into.
  const complete = change.running.every(({ name, file }) => names.includes(name) || file === draft?.file);
  const together = checkDevices(changed, [], { beside, complete });
  // A blueprint's examples stand for no real hardware, so it is checked apart.
  const own = kind === 'blueprint' ? checkDevices([device], [], { beside: [], complete: false }) : together;
  const findings = [...new Set([...own.findings, ...together.findings])];
  const proof = own.proofs.get(device);
  return {
    kind,
    problems,
    refusals,
    findings: findings.map((one) => ({ ...placed(change, one), severity: one.severity, rule: one.rule })),
    proof: proof && { ok: proof.ok, message: proof.message, path: describePath(proof.path, proof.onset) },
    diagram: diagram ? await diagramOf(device) : undefined,
    outline: outline(device),
    consequences,
  };
}
