import { readFileSync } from 'node:fs';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from 'vitest';
import { ROOT } from '../support/command.js';
import { bundle, PAGE, SCRIPT } from './browser-bundle.js';

describe('the engine, bundled for a browser', () => {
  it('imports nothing from outside its folder', async () => {
    const { inputs } = await bundle("export * from 'ufsm/core'");
    expect(inputs.filter((path) => !path.startsWith('dist/core/'))).toEqual(['<stdin>']);
  });

  it('is about as small as the manual says', async () => {
    const stated = Number(/([\d.]+) kB gzipped/.exec(readFileSync(`${ROOT}docs/reference/engine.md`, 'utf8'))[1]);
    expect(gzipSync((await bundle(SCRIPT.exec(PAGE)[0])).code).length / 1000).toBeCloseTo(stated, 0);
  });
});
