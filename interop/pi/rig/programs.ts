import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { unpack } from '../../brokers/debian.mjs';
import { cached, digest, host, locked } from './cache.js';

/** A folder with those Debian packages and all that they need. */
export function debian(release: string, packages: readonly string[], architecture = 'amd64'): Promise<string> {
  const name = `${release}-${architecture}-${packages[0]}-${digest(...packages)}`;
  return locked(name, () => unpack(release, packages, { architecture, name: join('pi', name) }));
}

/** `npm install --global` into a folder. npm would look for the machine's own settings there, too. */
export async function installGlobally(prefix: string, ...args: string[]): Promise<void> {
  const settings = (await host('npm', ['config', 'get', 'globalconfig'])).trim();
  const flags = ['--ignore-scripts', '--prefer-offline', '--no-audit', '--no-fund', '--globalconfig', settings];
  await host('npm', ['install', '--global', '--prefix', prefix, ...flags, ...args]);
}

/** The path of Node's own build of that major version, for `x64` or `arm64`. */
export async function officialNode(major: number, cpu: string): Promise<string> {
  const folder = await cached(`node-${major}-${cpu}`, async (folder) => {
    await host('npm', ['pack', '--silent', `node-linux-${cpu}@${major}`], folder);
    await host('tar', ['-xf', ...readdirSync(folder), '--strip-components=1', 'package/bin/node'], folder);
  });
  return join(folder, 'bin/node');
}
