// Unpacks Debian packages into a folder. Nothing is installed, so no package's script runs and no service starts.
import { execFile, execFileSync } from 'node:child_process';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { basename, dirname, join } from 'node:path';
import { promisify } from 'node:util';

export const CACHE = join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'ufsm-interop');
const KEYRING = '/usr/share/keyrings/debian-archive-keyring.gpg';

const run = async (program, args) => (await promisify(execFile)(program, args, { maxBuffer: 2 ** 26 })).stdout;

/** The mirror that this machine's apt uses. */
export async function mirror() {
  const format = ['--format', '$(REPO_URI)', 'Identifier: Packages', 'Component: main'];
  const listed = await run('apt-get', ['indextargets', '--no-release-info', ...format]);
  const found = listed.split('\n').find((uri) => /\/debian\/?$/.test(uri));
  if (found === undefined) throw new Error("apt's sources name no Debian mirror");
  return found;
}

/**
 * Gives a folder that holds `packages` of a Debian release and all that they depend on, the C library too. They are for
 * this machine unless an `architecture` is given. `name` is the folder's path in the cache.
 */
export async function unpack(release, packages, { architecture, name = [release, ...packages].join('-') } = {}) {
  const root = join(CACHE, name);
  if (existsSync(root)) return root;
  const work = `${root}.partial`;
  rmSync(work, { recursive: true, force: true });
  for (const part of ['lists/partial', 'archives/partial', 'none']) mkdirSync(join(work, part), { recursive: true });
  writeFileSync(join(work, 'status'), '');
  writeFileSync(join(work, 'sources.list'), `deb [signed-by=${KEYRING}] ${await mirror()} ${release} main\n`);
  const settings = Object.entries({
    'Dir::State': work,
    'Dir::State::status': join(work, 'status'),
    'Dir::Cache': work,
    'Dir::Etc::SourceList': join(work, 'sources.list'),
    'Dir::Etc::SourceParts': join(work, 'none'),
    'Acquire::Languages': 'none',
    'APT::Install-Recommends': 'false',
    ...(architecture && { 'APT::Architecture': architecture, 'APT::Architectures': architecture }),
  }).flatMap(([name, value]) => ['-o', `${name}=${value}`]);
  await run('apt-get', [...settings, 'update', '--error-on=any']);
  await run('apt-get', [...settings, 'install', '--download-only', '--yes', ...packages]);
  for (const name of readdirSync(join(work, 'archives')).filter((file) => file.endsWith('.deb'))) {
    await run('dpkg', ['-x', join(work, 'archives', name), join(work, 'root')]);
  }
  renameSync(join(work, 'root'), root);
  rmSync(work, { recursive: true });
  return root;
}

/**
 * Makes a program under `root` run on the libraries there, whatever this machine has. Gives its path. With `keepName`
 * the program is told the path that it was called by, which is how Python finds its virtual environment.
 */
export function runnable(root, path, { keepName = false } = {}) {
  const program = join(root, path);
  const binary = join(dirname(program), `.${basename(program)}`);
  const folders = ['usr/lib', 'lib']
    .map((lib) => join(root, lib))
    .filter(existsSync)
    .flatMap((lib) => readdirSync(lib).flatMap((name) => (name.includes('-linux-') ? [join(lib, name)] : [])));
  const [loader] = folders.flatMap((lib) =>
    readdirSync(lib).flatMap((name) => (name.startsWith('ld-linux') ? [join(lib, name)] : [])),
  );
  // Some packages leave the links to their libraries to the installation. With -n, only these folders are touched.
  execFileSync('/sbin/ldconfig', ['-n', ...folders]);
  if (!existsSync(binary)) renameSync(program, binary);
  const name = keepName ? ' --argv0 "$0"' : '';
  const script = `#!/bin/sh\nexec "${loader}"${name} --library-path "${folders.join(':')}" "${binary}" "$@"\n`;
  writeFileSync(program, script, { mode: 0o755 });
  return program;
}
