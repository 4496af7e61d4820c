import { editHref } from '../../route.js';
import { Draft } from './draft.js';
import { type DiskCopy, readFile } from './files.js';

interface KeptDraft {
  readonly text: string;
  readonly base?: DiskCopy;
}

/** The drafts of this visit, each with its undo history. */
const drafts = new Map<string, Draft>();
/** Those that the browser would not store. */
const unkept = new Set<Draft>();

/** Behind a proxy, several daemons may share an origin. */
const prefix = (): string => `ufsm-draft:${location.pathname}:`;

/** The tab's own comes first, so that two tabs on one file each get their own text back. A browser may forbid either. */
function storages(): Storage[] {
  return (['sessionStorage', 'localStorage'] as const).flatMap((kind) => {
    try {
      return [window[kind]];
    } catch {
      return [];
    }
  });
}

function readKept(storage: Storage, name: string): KeptDraft | undefined {
  try {
    const { text, base } = JSON.parse(storage.getItem(prefix() + name) ?? '');
    const sound = [text, ...(base === undefined ? [] : [base.text, base.etag])].every((one) => typeof one === 'string');
    return sound ? { text, base } : undefined;
  } catch {
    return undefined;
  }
}

/** Stores the draft at each change, for as long as it is not saved. */
function keep(draft: Draft): Draft {
  const key = prefix() + draft.name;
  let kept = draft.unsaved ? draft.text : undefined;
  draft.onChange = (): void => {
    const { name, text, base, unsaved } = draft;
    unkept.delete(draft);
    if (unsaved) unkept.add(draft);
    for (const storage of storages()) {
      try {
        if (unsaved) storage.setItem(key, JSON.stringify({ text, base }));
        // Another text there is another tab's.
        else if (readKept(storage, name)?.text === kept) storage.removeItem(key);
        unkept.delete(draft);
      } catch {}
    }
    kept = unsaved ? text : undefined;
  };
  if (draft.unsaved) draft.onChange();
  drafts.set(draft.name, draft);
  return draft;
}

addEventListener('beforeunload', (event) => unkept.size > 0 && event.preventDefault());

function earlierDraft(name: string): Draft | undefined {
  const open = drafts.get(name);
  if (open !== undefined) return open;
  const kept = storages().flatMap((storage) => readKept(storage, name) ?? [])[0];
  return kept && keep(new Draft(name, kept.text, kept.base));
}

/** The files with changes that are not saved, new ones too. */
export function unsavedNames(): string[] {
  const keys = storages().flatMap((storage) => Object.keys(storage));
  const stored = keys.filter((key) => key.startsWith(prefix())).map((key) => key.slice(prefix().length));
  return [...new Set([...drafts.keys(), ...stored])].filter((name) => earlierDraft(name)?.unsaved);
}

/** Goes to the editor with a text that is not on disk yet. Unsaved work under that name is one Undo away. */
export function openInEditor(name: string, text: string): void {
  const earlier = earlierDraft(name);
  if (earlier?.unsaved) earlier.setText(text);
  else keep(new Draft(name, text));
  location.hash = editHref(name);
}

/** The file, with any work on it that was not saved. */
export async function openDraft(name: string): Promise<Draft> {
  const disk = await readFile(name);
  const draft = earlierDraft(name) ?? keep(new Draft(name, disk?.text ?? '', disk));
  draft.follow(disk);
  return draft;
}
