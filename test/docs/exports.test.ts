import { readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';
import { codeWords, pageOf, sectionsOf, tableRows } from './samples.js';

/** Read from the text, as a type leaves nothing to import. */
function exportsOf(file) {
  const source = readFileSync(file, 'utf8');
  const lists = source.match(/(?<=^export (type )?\{)[^}]+/gm) ?? [];
  const declared = source.match(/(?<=^export (async function|function|interface|class|const|type) )\w+/gm) ?? [];
  const passedOn = source.match(/(?<=^export \* from ')[^']+(?=\.js')/gm) ?? [];
  return [
    ...lists.flatMap((list) => list.match(/\w+(?=\s*(,|$))/g)),
    ...declared,
    ...passedOn.flatMap((path) => exportsOf(join(dirname(file), `${path}.ts`))),
  ];
}

const entries = Object.entries(JSON.parse(readFileSync(`${ROOT}package.json`, 'utf8')).exports)
  .filter(([, target]) => target.types !== undefined)
  .map(([name, target]) => [join('ufsm', name), target.default.replace(/^\.\/dist(.*)\.js$/, 'src$1.ts')]);

test.each(entries)('the manual lists just the values and types that %s exports', (entry, file) => {
  const section = sectionsOf(pageOf('typescript') + pageOf('engine'), 2).get(`Exports of ${entry}`);
  const listed = tableRows(section).flatMap(([names]) => codeWords(names));
  expect(listed.toSorted()).toEqual(exportsOf(`${ROOT}${file}`).toSorted());
});
