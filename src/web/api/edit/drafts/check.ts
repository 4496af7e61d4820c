import { join } from 'node:path';
import type { Device } from '../../../../device/device.js';
import { problemsOf } from '../../../../device/load/read.js';
import { NotADevice } from '../../../../device/load/source.js';
import { loadYamlDevice } from '../../../../device/load/yaml/device.js';
import type { Problem } from '../../../../device/problem.js';
import { checkDevices, type Finding } from '../../../../tools/check/check.js';
import { renderSvg } from '../../../../tools/diagram/svg.js';
import { describePath } from '../../../../tools/failsafe/proof.js';
import { type Outline, outline } from '../../dashboard/outline.js';
import type { FileChange } from './change.js';

/** Lines and columns count from 1. */
export interface DraftProblem {
  /** The draft's name, or else the file that the draft would break. */
  readonly file: string;
  readonly line?: number;
  readonly column?: number;
  readonly message: string;
}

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
  /** SVG, as the dashboard draws it. Absent if it does not load. */
  readonly diagram?: string;
  /** Its name, states, events and data. A blueprint is shown with its examples. */
  readonly outline?: Outline;
  /** Sentences on what saving does to running machines and their outputs. */
  readonly consequences: readonly string[];
}

export async function judgeChange({
  folder,
  name,
  text,
  location,
}: FileChange): Promise<Pick<DraftCheck, 'problems' | 'refusals'> & { affected: string[]; device?: Device }> {
  const file = join(folder, name);
  const none = { problems: [], refusals: [], affected: [] };
  try {
    return text === undefined ? none : { ...none, device: await loadYamlDevice(text, file, { location }) };
  } catch (error) {
    return {
      ...none,
      problems: error instanceof NotADevice ? [] : problemsOf(file, error).map((one) => placed(name, one)),
    };
  }
}

const placed = (file: string, { place, message }: Problem): DraftProblem => ({
  file,
  line: place?.line,
  column: place?.column,
  message,
});

export async function checkDraft(change: FileChange): Promise<DraftCheck> {
  const { device, problems, refusals } = await judgeChange(change);
  const bare = { kind: 'device', problems, refusals, findings: [], consequences: [] } as const;
  if (device === undefined) return bare;
  const { findings, proofs } = checkDevices([device], []);
  const proof = proofs.get(device);
  return {
    ...bare,
    findings: findings.map((one) => ({ ...placed(change.name, one), severity: one.severity, rule: one.rule })),
    proof: proof && { ok: proof.ok, message: proof.message, path: describePath(proof.path, proof.onset) },
    diagram: (await renderSvg(device)).replace(/<style\b.*?<\/style>/gs, ''),
    outline: outline(device),
  };
}
