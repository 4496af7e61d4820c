import { readdirSync } from 'node:fs';
import { Command } from 'commander';
import { expect, test } from 'vitest';
import { ROOT } from '../support/command.js';
import { codeWords, pageOf, samples, sectionsOf, sourceOf, tableRows } from './samples.js';

const page = pageOf('cli');
const sections = sectionsOf(page, 2);

const program = new Command('ufsm');
for (const file of readdirSync(`${ROOT}src/cli/commands`))
  (await import(`${ROOT}src/cli/commands/${file}`)).register(program);

const leaves = (command, path) =>
  command.commands.length === 0
    ? [[path, command]]
    : command.commands.flatMap((child) => leaves(child, `${path} ${child.name()}`));
const commands = new Map(leaves(program, 'ufsm'));

/** The rows of a section's tables of flags, and of the groups of flags that it links to. */
function documentedFlags(section) {
  const groups = [...section.matchAll(/\[(\w+ flags)\]\(#/g)].map(([, name]) => name[0].toUpperCase() + name.slice(1));
  return [section, ...groups.map((name) => sections.get(name))]
    .flatMap(tableRows)
    .map((cells) => cells.map((cell) => cell.replaceAll('`', '')))
    .filter(([flag]) => flag.startsWith('-'));
}

test('the page has a section for each command, and for no other', () => {
  const documented = [...sections.keys()].filter((title) => title.startsWith('ufsm'));
  expect(documented.toSorted()).toEqual([...commands.keys()].toSorted());
});

test.each([...commands])('%s is shown with its arguments, flags, variables, defaults and choices', (name, command) => {
  const section = sections.get(name);
  expect(section).toContain(`\`${[name, command.usage().replace('[options]', '').trim()].join(' ').trim()}\``);
  const rows = documentedFlags(section);
  expect(rows.map(([flags]) => flags).toSorted()).toEqual(command.options.map(({ flags }) => flags).toSorted());
  for (const { flags, envVar = '', argChoices = [], description, ...option } of command.options) {
    const [, variable, fallback, meaning] = rows.find((row) => row[0] === flags);
    const stated = option.defaultValueDescription ?? option.defaultValue ?? /\(default: (.+)\)/.exec(description)?.[1];
    expect([flags, variable, fallback]).toEqual([flags, envVar, String(stated ?? fallback)]);
    for (const choice of argChoices) expect(meaning).toContain(choice);
  }
});

test('the examples use only flags that their command has', () => {
  const lines = ['sh', 'console'].flatMap((language) => samples('cli', language)).join('');
  const calls = [...lines.matchAll(/^(?:\$ )?(ufsm \w+(?: import| export)?)(.*)/gm)];
  expect(calls.length).toBeGreaterThan(commands.size);
  for (const [, name, rest] of calls) {
    const known = (commands.get(name) ?? commands.get(`${name} status`)).options.map(({ long }) => long);
    expect(known).toEqual(expect.arrayContaining(rest.match(/--[\w-]+/g) ?? []));
  }
});

test('the variables without a flag are those that the code reads', () => {
  // The app's launcher is no command: Home Assistant's supervisor sets what it reads.
  const source = sourceOf('src', (path) => !path.startsWith('cli/app'));
  const read = source.match(/(?<=process\.env\.)[A-Z_]{2,}|(?<=secret\(')UFSM_\w+|UFSM_\w+_(?=\$\{)/g);
  const ofFlags = [...commands.values()].flatMap(({ options }) => options.map(({ envVar }) => envVar));
  const readByNode = 'NODE_EXTRA_CA_CERTS';
  const documented = tableRows(sections.get('Variables')).flatMap(([names]) => codeWords(names));
  expect(new Set(documented.map((name) => name.replace('<NAME>', '')))).toEqual(
    new Set([...read.filter((name) => !ofFlags.includes(name)), readByNode]),
  );
});

test('the exit codes are those that the code can give', () => {
  const exits = sourceOf('src/cli').match(/process\.exit(Code = .*|\(.*?\))/g);
  const given = exits.flatMap((exit) => exit.match(/\d+/g) ?? []);
  expect(new Set(tableRows(sections.get('Exit codes')).map(([code]) => code))).toEqual(new Set(given));
});
