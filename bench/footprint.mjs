import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { startNodeRed } from './node-red.mjs';
import { ask, folder, here, mosquitto, node, residentMiB, ufsm } from './rig.mjs';
import { interleave, print } from './table.mjs';

const IDLE_MS = 30_000;

const SIDES = {
  'ufsm, shipped devices': [(broker) => ufsm(here('../devices'), broker, folder()), /ufsm is running/],
  'ufsm, one YAML device': [(broker) => ufsm(here('counter.yaml'), broker, folder()), /ufsm is running/],
  'Node-RED, one flow': [startNodeRed, /Connected to broker/],
  'bare Node': [() => node(['-e', 'console.log("ready"); setInterval(() => {}, 1000)']), /ready/],
};

async function measure(side) {
  const broker = await mosquitto();
  const [begin, ready] = SIDES[side];
  const began = performance.now();
  const running = await begin(broker);
  await running.printed(ready);
  const figures = { 'start-up ms': performance.now() - began, 'MiB at start': residentMiB(running.pid) };
  // Idling takes no processor, so the next side starts meanwhile.
  const idle = sleep(IDLE_MS).then(async () => {
    figures['MiB after 30 s'] = residentMiB(running.pid);
    await running.stop();
    await broker.stop();
  });
  await sleep(500);
  return { figures, idle };
}

/** The megabytes on disk of a package with all that it depends on, as the lock file of `root` has them. */
function installedMB(root, query, ...more) {
  const found = JSON.parse(execFileSync('npm', ['query', query], { cwd: root, maxBuffer: 2 ** 26 }));
  const paths = found.filter(({ location }) => location !== '').map(({ path }) => path);
  const total = execFileSync('du', ['-sck', ...paths, ...more], { encoding: 'utf8' })
    .trim()
    .split('\n')
    .at(-1);
  return { MB: (Number.parseInt(total, 10) * 1024) / 1e6 };
}

export async function footprint() {
  const runs = new Map(Object.keys(SIDES).map((side) => [side, []]));
  await interleave([...runs.keys()], async (side) => ({ runs: runs.get(side).push(await measure(side)) }));
  await Promise.all([...runs.values()].flat().map(({ idle }) => idle));
  print(
    'Idle, with an outside broker and HTTP on',
    await interleave([...runs.keys()], (side) => runs.get(side).pop().figures),
  );

  const heap = await interleave(['ufsm daemon', 'ufsm engine', 'XState'], async (side) => {
    const broker = await mosquitto();
    return ask('sides/heap.mjs', side, folder(), broker.url).finally(broker.stop);
  });
  print('Heap for each instance with a running timer', heap);

  const own = JSON.parse(readFileSync(here('../package.json'))).files.map((file) => here(`../${file.split('/')[0]}`));
  print('Installed size', {
    ufsm: installedMB(here('..'), '.prod', ...own),
    'Node-RED': installedMB(here('.'), '#node-red, #node-red *'),
  });
}
