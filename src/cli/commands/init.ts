import { lstatSync, mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type { Command } from 'commander';
import { causeOf } from '../../device/problem.js';
import { example } from '../options.js';

/** The folder as a shell needs it typed. */
const typed = (path: string): string => (/^[\w./-]+$/.test(path) ? path : `'${path.replaceAll("'", "'\\''")}'`);

/** The path and the text of a device that uses a shipped blueprint. */
async function deviceUsing(name: string): Promise<Record<string, string>> {
  if (name.includes('.'))
    throw new Error('--use takes a name that "ufsm blueprints" lists; that command shows how to use a file');
  const { readForm } = await import('../../device/blueprints/form.js');
  const { deviceNameFor, startingFile } = await import('../starting-file.js');
  const { form } = readForm(name);
  const text = `# yaml-language-server: $schema=../device.schema.json\n${startingFile(form, true)}`;
  return { [`devices/${deviceNameFor(form)}.yaml`]: text };
}

async function writeProject(folder: string, device?: Record<string, string>): Promise<void> {
  const { starterFiles } = await import('../starter-files.js');
  for (const group of starterFiles(device)) {
    const files = Object.entries(group).map(([name, text]) => ({ path: join(folder, name), text }));
    const kept = files.filter(({ path }) => lstatSync(path, { throwIfNoEntry: false }) !== undefined);
    for (const { path } of kept) console.log(`kept     ${path}`);
    for (const { path, text } of kept.length === 0 ? files : []) {
      mkdirSync(dirname(path), { recursive: true });
      writeFileSync(path, text, { flag: 'wx' });
      console.log(`created  ${path}`);
    }
  }
}

async function init(
  folder: string,
  { systemd, use }: { readonly systemd?: boolean; readonly use?: string },
): Promise<void> {
  if (systemd) {
    const { systemdUnit } = await import('../systemd/unit.js');
    process.stdout.write(systemdUnit({ folder: resolve(folder) }));
    return;
  }
  const device = use === undefined ? undefined : await deviceUsing(use);
  await writeProject(folder, device).catch((error: unknown) => {
    throw new Error(`cannot make a project in ${folder}: ${causeOf(error)}`);
  });
  const next =
    device === undefined
      ? ['ufsm check', 'ufsm test', 'ufsm run', 'ufsm send porch motion   # in another terminal']
      : [`# put your own topics and hardware into ${Object.keys(device).join()}`, 'ufsm check', 'ufsm run'];
  if (resolve(folder) !== process.cwd()) next.unshift(`cd ${typed(folder)}`);
  console.log(`\nNext:\n${next.map((line) => `  ${line}`).join('\n')}`);
}

export function register(program: Command): void {
  const command = program
    .command('init')
    .description('make a folder with a device, its scenarios and a Compose file')
    .argument('[folder]', 'where to put them; nothing in it is overwritten', '.')
    .option('--use <blueprint>', 'start with a device that uses one of "ufsm blueprints"')
    .option('--systemd', 'only print a systemd unit that runs the devices of that folder')
    .action(init);
  example(command, 'ufsm init home', 'ufsm init home --use timer', 'ufsm init home --systemd > ufsm.service');
}
