import { readdirSync, readFileSync, statSync } from 'node:fs';
import { posix } from 'node:path';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';

const read = (path) => readFileSync(ROOT + path, 'utf8');

/** Every file and folder that npm packs: those under `files`, and the three that it always adds. */
function packedPaths() {
  const { files } = JSON.parse(read('package.json'));
  // Only plain paths are understood here, and `npm pack` itself takes seconds.
  expect(files.filter((entry) => !/^!?[\w./-]+$/.test(entry))).toEqual([]);
  const within = (path) =>
    statSync(ROOT + path).isDirectory()
      ? [path, ...readdirSync(ROOT + path).flatMap((name) => within(`${path}/${name}`))]
      : [path];
  const [kept, left] = [false, true].map((negated) => files.filter((entry) => entry.startsWith('!') === negated));
  const isLeft = (path) => left.some((entry) => `!${path}/`.startsWith(`${entry}/`));
  return new Set([...kept, 'README.md', 'LICENSE', 'package.json'].flatMap(within).filter((path) => !isLeft(path)));
}

const withoutBlocks = (text) => text.replace(/^ *```.*?^ *```/gms, '');

/** As GitHub and npm make them from headings. */
function anchorsOf(text) {
  const anchors = [];
  for (const [, heading] of withoutBlocks(text).matchAll(/^#+ (.+)$/gm)) {
    const words = heading.replace(/\]\(.*?\)/g, '').toLowerCase();
    const slug = words.replace(/[^\p{L}\p{N} _-]/gu, '').replaceAll(' ', '-');
    let anchor = slug;
    for (let count = 1; anchors.includes(anchor); count++) anchor = `${slug}-${count}`;
    anchors.push(anchor);
  }
  return anchors;
}

/** The links and pictures of a page that stay in the package. */
function linksOf(page, text) {
  const prose = withoutBlocks(text).replace(/`[^`\n]*`/g, '');
  return [...prose.matchAll(/\]\(([^)\s]+)|^\[[^\]]+\]: *(\S+)|\b(?:src|href)="([^"]+)"/gm)]
    .map(([, ...targets]) => targets.find(Boolean))
    .filter((target) => !/^[a-z]+:/.test(target))
    .map((target) => {
      const [path, anchor] = target.split('#');
      const file = path === '' ? page : posix.join(posix.dirname(page), decodeURI(path)).replace(/\/$/, '');
      return { page, target, file, anchor };
    });
}

function brokenLinks(page, text, packed) {
  const resolves = ({ file, anchor }) =>
    packed.has(file) && (anchor === undefined || anchorsOf(file === page ? text : read(file)).includes(anchor));
  return linksOf(page, text)
    .filter((link) => !resolves(link))
    .map(({ target }) => `${page}: ${target}`);
}

const pagesOf = (packed) => [...packed].filter((path) => path.endsWith('.md'));

test('every link, anchor and picture of the packed pages resolves inside the package', () => {
  const packed = packedPaths();
  expect(pagesOf(packed)).toEqual(expect.arrayContaining(['CHANGELOG.md', 'CONTRIBUTING.md', 'docs/README.md']));
  expect(pagesOf(packed).flatMap((page) => brokenLinks(page, read(page), packed))).toEqual([]);
});

test('a missing page, picture or anchor is found, and so is a file that is not packed', () => {
  const bad = ['gone.md', 'images/gone.png', '#gone', 'architecture.md#gone', '../src/index.ts'];
  const good = ['#the-key-maxon', 'architecture.md#layers', '../LICENSE', 'https://example.com/gone'];
  const text = `# The key \`maxOn\`\n${[...bad, ...good].map((target) => `[a](${target})`).join('\n')}`;
  expect(brokenLinks('docs/README.md', text, packedPaths())).toEqual(bad.map((target) => `docs/README.md: ${target}`));
});

test('the index lists every page of the manual', () => {
  const listed = ['docs/README.md', ...linksOf('docs/README.md', read('docs/README.md')).map(({ file }) => file)];
  expect(pagesOf(packedPaths()).filter((page) => page.startsWith('docs/') && !listed.includes(page))).toEqual([]);
});
