import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mirror } from '../brokers/debian.mjs';
import { cached, host } from '../pi/rig/cache.js';
import { debian, installGlobally, officialNode } from '../pi/rig/programs.js';

/** What the Dockerfile starts from. No registry is asked: a stand-in is made under this name. */
const BASE = 'docker.io/library/node:22-bookworm-slim';
const AUTHORITIES = '/etc/ssl/certs/ca-certificates.crt';
const ARCHITECTURE = process.arch === 'x64' ? 'amd64' : process.arch;

/** Gives buildah a root of Debian's packages, with mounts that end with it. $1 is that root, and $2 its /work. */
const ENTER = `set -e; root=$1 work=$2; shift 2
mount --bind "$root" "$root"
mkdir -p "$root/work" "$root/source"
for folder in dev proc sys; do mount --rbind /$folder "$root/$folder"; done
mount --bind "$work" "$root/work"
mount --bind -o ro . "$root/source"
mount -t tmpfs none "$root/run"
cp /etc/hosts /etc/resolv.conf "$root/etc"
exec chroot "$root" env -i PATH=/usr/bin:/usr/sbin HOME=/work TMPDIR=/work BUILDAH_ISOLATION=chroot \\
  buildah --storage-driver vfs --root /work/storage --runroot /work/run "$@"`;

/** A minimal Debian 12 with the user node, as a tar file. */
async function debianRoot(): Promise<string> {
  const folder = await cached('bookworm-minbase', async (folder) => {
    const tools = await debian('bookworm', ['debootstrap'], ARCHITECTURE);
    const root = join(folder, 'root');
    const debootstrap = [`DEBOOTSTRAP_DIR=${tools}/usr/share/debootstrap`, `${tools}/usr/sbin/debootstrap`];
    await host('unshare', ['--mount', 'env', ...debootstrap, '--variant=minbase', 'bookworm', root, await mirror()]);
    await host('chroot', [root, 'useradd', '--uid', '1000', '--create-home', 'node']);
    await host('chroot', [root, 'apt-get', 'clean']);
    await host('tar', ['-cf', 'root.tar', '-C', root, '.'], folder);
    rmSync(root, { recursive: true });
  });
  return join(folder, 'root.tar');
}

/** What the official image has in /usr/local: Node's own build, and the npm that comes with it. */
const nodeWithNpm = (): Promise<string> =>
  cached(`node-22-${process.arch}-npm-10`, async (folder) => {
    cpSync(await officialNode(22, process.arch), join(folder, 'bin/node'));
    await installGlobally(folder, 'npm@10');
  });

/** Flags by which a container keeps this process's limits. By default buildah asks for higher ones, which it does not need. */
export const OWN_LIMITS = Object.entries({ nofile: 'open files', nproc: 'processes' }).flatMap(([name, label]) => {
  const [, soft, hard] =
    new RegExp(`Max ${label} +(\\w+) +(\\w+)`).exec(readFileSync('/proc/self/limits', 'utf8')) ?? [];
  return ['--ulimit', `${name}=${soft}:${hard}`.replaceAll('unlimited', '-1')];
});

export interface Builder {
  /** The command that runs buildah, in which the repository is /source. */
  readonly command: readonly string[];
  run(...args: string[]): Promise<string>;
  close(): void;
}

/** buildah with chroot isolation, which needs no daemon, and a store of its own that holds only the base image. */
export async function startBuilder(): Promise<Builder> {
  if (process.getuid?.() !== 0) throw new Error('this suite needs root, for debootstrap and chroot');
  const packages = ['buildah', 'netavark', 'base-files', 'coreutils', 'dash'];
  const [root, base, node] = await Promise.all([debian('trixie', packages, ARCHITECTURE), debianRoot(), nodeWithNpm()]);
  writeFileSync(join(root, 'etc/passwd'), 'root:x:0:0::/work:/bin/sh\n');
  const work = mkdtempSync(join(tmpdir(), 'ufsm-image-'));
  const args = ['--mount', 'sh', '-c', ENTER, 'sh', root, work];
  const run = async (...more: string[]): Promise<string> => (await host('unshare', [...args, ...more])).trim();
  const close = (): void => rmSync(work, { recursive: true, force: true });
  try {
    cpSync(base, join(work, 'root.tar'));
    const container = await run('from', 'scratch');
    await run('add', container, '/work/root.tar', '/');
    await host('cp', ['-a', node, join(work, 'node')]);
    await run('copy', container, '/work/node', '/usr/local');
    // npm in the image reaches its registry as it does on this machine.
    cpSync(process.env.SSL_CERT_FILE ?? AUTHORITIES, join(work, 'authorities.crt'), { dereference: true });
    await run('copy', container, '/work/authorities.crt', AUTHORITIES);
    const env = [
      'PATH=/usr/local/sbin:/usr/local/bin:/usr/sbin:/usr/bin:/sbin:/bin',
      `npm_config_cafile=${AUTHORITIES}`,
      `npm_config_registry=${(await host('npm', ['config', 'get', 'registry'])).trim()}`,
    ];
    await run('config', ...env.flatMap((setting) => ['--env', setting]), container);
    await run('commit', '--format', 'docker', '--rm', container, BASE);
  } catch (error) {
    close();
    throw error;
  }
  return { command: ['unshare', ...args], run, close };
}
