import type { DraftCheck } from '../../../api/edit/drafts/check.js';
import { reasonOf } from '../../client/api.js';
import { checkText } from './files.js';

/** What the daemon said of a text. */
export interface CheckedText {
  readonly text: string;
  readonly answer: DraftCheck;
}

/** Typing goes on within this time. */
const PAUSE_MS = 350;
const RETRY_MS = 3000;

/** Has the daemon check the newest text. One request is under way at a time, so answers cannot overtake each other. */
export class DraftChecker {
  latest: CheckedText | undefined;
  /** Why the last request failed. It is tried again. */
  failure: string | undefined;
  private wanted: string | undefined;
  private timer: ReturnType<typeof setTimeout> | undefined;
  private busy = false;
  private stopped = false;

  constructor(
    private readonly name: string,
    private readonly changed: () => void,
  ) {}

  /** `soon` is for a change that is not one of a run of keystrokes. */
  want(text: string, soon: boolean): void {
    this.wanted = text;
    this.stopped = false;
    this.later(soon ? 0 : PAUSE_MS);
  }

  stop(): void {
    this.stopped = true;
    this.wanted = undefined;
    clearTimeout(this.timer);
  }

  private later(ms: number): void {
    clearTimeout(this.timer);
    this.timer = setTimeout(() => {
      this.timer = undefined;
      this.ask();
    }, ms);
  }

  private async ask(): Promise<void> {
    const { name, wanted: text } = this;
    if (this.busy || text === undefined) return;
    this.busy = true;
    this.wanted = undefined;
    try {
      this.latest = { text, answer: await checkText(name, text) };
      this.failure = undefined;
    } catch (error) {
      this.failure = reasonOf(error);
      if (!this.stopped) this.wanted ??= text;
    }
    this.busy = false;
    if (this.wanted !== undefined && this.timer === undefined) this.later(this.failure === undefined ? 0 : RETRY_MS);
    this.changed();
  }
}
