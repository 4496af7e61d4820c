import { editHref } from '../../route.js';
import { Draft } from './draft.js';
import { readFile } from './files.js';

const drafts = new Map<string, Draft>();

/** Goes to the editor with a file that is not on disk yet. */
export function openInEditor(name: string, text: string): void {
  drafts.set(name, new Draft(name, text));
  location.hash = editHref(name);
}

export async function openDraft(name: string): Promise<Draft> {
  const base = await readFile(name);
  return drafts.get(name) ?? new Draft(name, base?.text ?? '', base);
}
