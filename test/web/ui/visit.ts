import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, onTestFinished } from 'vitest';
import { launchBrowser } from '../../support/browser.js';
import { runDaemon } from '../../support/command.js';
import { folder } from '../../support/folder.js';

/** Each look at a page is work for three processes. */
const LOOKS = { interval: 100 };

/** Starts one browser for the tests of a `describeWith('chromium', …)`, and gives what opens a page in it. */
export function withBrowser() {
  let browser: Awaited<ReturnType<typeof launchBrowser>>;
  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser?.close());

  /** The test fails if the page throws, breaks its content security policy or asks another server for anything. */
  async function visit(url, options) {
    const page = await browser.newPage(options);
    const problems = [];
    page.on('pageerror', ({ message }) => problems.push(message));
    page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && problems.push(message.text()));
    page.on('request', (request) => request.url().startsWith(new URL(url).origin) || problems.push(request.url()));
    onTestFinished(async () => {
      await page.close();
      expect(problems).toEqual([]);
    });
    await page.goto(url);
    const panel = (name) => page.getByRole('region', { name, exact: true });
    const reads = (locator) =>
      expect.poll(async () => (await locator.allInnerTexts()).join('\n').replace(/\s+/g, ' '), LOOKS);
    const lit = () =>
      expect.poll(() => page.locator('.state.current').evaluateAll((all) => all.map((g) => g.dataset.state)), LOOKS);
    return { page, panel, reads, lit };
  }

  /** Runs a daemon with `--edit` on a folder of `files`, and opens its page at `hash`. Other options are the page's. */
  async function edit(files, hash = '', { args = [], env, ...options } = {}) {
    const root = folder(files);
    const daemon = await runDaemon([root, '--edit', ...args], { env });
    const visited = await visit(`${daemon.http}/${hash}`, options);
    const { page } = visited;
    const editor = page.getByRole('textbox', { name: 'Text of the file' });
    const dialog = page.getByRole('dialog');
    return {
      ...visited,
      root,
      daemon,
      editor,
      dialog,
      onDisk: (name) => readFileSync(join(root, name), 'utf8'),
      /** The whole draft, from CodeMirror's own state: it draws only the lines that are in view. */
      draftText: () => page.locator('.cm-content').evaluate((lines) => `${lines.cmTile.root.view.state.doc}`),
      /** Replaces the whole text, as a paste would. */
      async setText(text) {
        await editor.press('ControlOrMeta+a');
        await page.keyboard.insertText(text);
      },
      /** Opens the dialog unless it is open, and saves. */
      async save() {
        if ((await dialog.count()) === 0) await page.getByRole('button', { name: 'Save…' }).click();
        await dialog.getByRole('button', { name: /^Save( anyway)?$/ }).click();
        await dialog.waitFor({ state: 'detached' });
      },
    };
  }

  return { visit, edit };
}
