import type { Problem } from '../../../../device/problem.js';
import { postJson, reasonOf } from '../../client/api.js';

export interface CheckAnswer {
  readonly problems: readonly Problem[];
  readonly diagram?: string;
  readonly consequences: readonly string[];
}

/** What the daemon said of a text. */
export interface CheckedText {
  readonly text: string;
  readonly answer: CheckAnswer;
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

  constructor(
    private readonly name: string,
    private readonly changed: () => void,
  ) {}

  /** `soon` is for a change that is not one of a run of keystrokes. */
  want(text: string, soon: boolean): void {
    this.wanted = text;
    this.later(soon ? 0 : PAUSE_MS);
  }

  stop(): void {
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
    try {
      this.latest = { text, answer: await postJson<CheckAnswer>('api/drafts/check', { name, text }) };
      this.failure = undefined;
      if (this.wanted === text) this.wanted = undefined;
    } catch (error) {
      this.failure = reasonOf(error);
    }
    this.busy = false;
    if (this.wanted !== undefined && this.timer === undefined) this.later(this.failure === undefined ? 0 : RETRY_MS);
    this.changed();
  }
}
