import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { describe, expect, it, onTestFinished } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { ROOT } from '../support/command.js';
import { describeWith } from '../support/programs.js';

const PAGE = readFileSync(`${ROOT}docs/browser.html`, 'utf8');
const SCRIPT = /(?<=<script type="module">).*(?=<\/script>)/s;

async function bundle(contents) {
  const options = { bundle: true, minify: true, platform: 'browser', format: 'esm', write: false, metafile: true };
  const { outputFiles, metafile } = await build({ stdin: { contents, resolveDir: ROOT }, ...options });
  return { code: outputFiles[0].text, inputs: Object.keys(metafile.inputs) };
}

describe('the engine, bundled for a browser', () => {
  it('imports nothing from outside its folder', async () => {
    const { inputs } = await bundle("export * from 'ufsm/core'");
    expect(inputs.filter((path) => !path.startsWith('dist/core/'))).toEqual(['<stdin>']);
  });

  it('is about as small as the manual says', async () => {
    const stated = Number(/([\d.]+) kB gzipped/.exec(readFileSync(`${ROOT}docs/engine.md`, 'utf8'))[1]);
    expect(gzipSync((await bundle(SCRIPT.exec(PAGE)[0])).code).length / 1000).toBeCloseTo(stated, 0);
  });
});

describeWith('chromium', 'the page with the engine alone', () => {
  it('switches on at a press, and off at its timeout', async () => {
    const [browser, { code }] = await Promise.all([launchBrowser(), bundle(SCRIPT.exec(PAGE)[0])]);
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.clock.install({ time: 0 });
    await page.clock.pauseAt(3_600_000);
    await page.setContent(PAGE.replace(SCRIPT, () => code));
    const shown = [await page.textContent('output')];
    await page.click('button');
    for (const ms of [1999, 1]) {
      await page.clock.runFor(ms);
      shown.push(await page.textContent('output'));
    }
    expect(shown).toEqual(['off', 'on', 'off']);
  });
});
