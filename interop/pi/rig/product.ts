import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, utimesSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { cached, digest, FOLDER, host } from './cache.js';
import { installGlobally } from './programs.js';

const REPOSITORY = fileURLToPath(new URL('../../..', import.meta.url));
const UNUSED_FOR = 6 * 3_600_000;
/** The same for every product, as a saved guest remembers the size of its disks. */
export const DISK_SIZE = '400M';

function forgetUnused(): void {
  for (const name of readdirSync(FOLDER).filter((entry) => entry.startsWith('product-'))) {
    const used = statSync(join(FOLDER, name), { throwIfNoEntry: false })?.mtimeMs ?? Date.now();
    if (Date.now() - used > UNUSED_FOR) rmSync(join(FOLDER, name), { recursive: true, force: true });
  }
}

/**
 * Packs what is in dist/ now, and installs it for that CPU as `npm install --global` does. Gives a folder with that
 * installation in `prefix`, and for x64 also as the disk `product.img`.
 */
export async function installProduct(cpu: 'x64' | 'arm64' | 'arm'): Promise<string> {
  const packed = mkdtempSync(join(tmpdir(), 'ufsm-pack-'));
  try {
    await host('npm', ['pack', '--silent', '--ignore-scripts', '--pack-destination', packed], REPOSITORY);
    const tarball = join(packed, ...readdirSync(packed));
    const folder = await cached(`product-${cpu}-${digest(readFileSync(tarball))}`, async (folder) => {
      await installGlobally(join(folder, 'prefix'), '--cpu', cpu, tarball);
      if (cpu !== 'x64') return;
      await host('mke2fs', ['-q', '-t', 'ext4', '-b', '4096', '-d', 'prefix', 'product.img', DISK_SIZE], folder);
    });
    utimesSync(folder, new Date(), new Date());
    forgetUnused();
    return folder;
  } finally {
    rmSync(packed, { recursive: true });
  }
}
