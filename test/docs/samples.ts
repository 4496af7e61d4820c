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
