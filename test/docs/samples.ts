import { readdirSync, readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { ROOT } from '../support/command.js';

const FILES = readdirSync(`${ROOT}docs`, { recursive: true });

/** The text of a page of the manual, in whichever part it stands. */
export const pageOf = (name) =>
  readFileSync(`${ROOT}docs/${FILES.find((path) => basename(path) === `${name}.md`) ?? `${name}.md`}`, 'utf8');

/** The code blocks in one language of a page of the manual. */
export function samples(page, language) {
  const blocks = pageOf(page).matchAll(/^```(\w+)\n(.*?)^```/gms);
  return [...blocks].filter((block) => block[1] === language).map((block) => block[2]);
}

/** The YAML device of that name. */
export const sample = (page, name) => samples(page, 'yaml').find((text) => text.startsWith(`name: ${name}\n`));

/** The text under each heading of one level, by its title without backticks. */
export function sectionsOf(text, level) {
  const sections = text.matchAll(new RegExp(`^#{${level}} (.+)\n([^]*?)(?=^#{2,${level}} |(?![^]))`, 'gm'));
  return new Map([...sections].map(([, title, body]) => [title.replaceAll('`', ''), body]));
}

/** The cells of each row of the tables in a text, or of those whose first column has that heading. */
export function tableRows(text, heading) {
  const cellsOf = (line) => line.split(/(?<!\\)\|/).map((cell) => cell.trim().replaceAll('\\|', '|'));
  return (text.match(/(^\|.*\n)+/gm) ?? [])
    .map((table) => table.match(/.+/g).map((line) => cellsOf(line).slice(1, -1)))
    .filter(([[first]]) => typeof heading !== 'string' || first === heading)
    .flatMap((rows) => rows.slice(2));
}

/** What stands between backticks. */
export const codeWords = (text) => [...text.matchAll(/`([^`\n]+)`/g)].map(([, word]) => word);

/** The TypeScript of a folder, as one text. */
export const sourceOf = (folder, wanted = () => true) =>
  readdirSync(`${ROOT}${folder}`, { recursive: true })
    .filter((path) => path.endsWith('.ts') && wanted(path))
    .map((path) => readFileSync(`${ROOT}${folder}/${path}`, 'utf8'))
    .join('');
