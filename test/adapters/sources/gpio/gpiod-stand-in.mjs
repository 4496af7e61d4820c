// Plays the gpiod tools, version 1.6 or 2.2, on a board that is a folder of files. See board.ts.
import { appendFileSync, existsSync, openSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { parseArgs } from 'node:util';

const tool = basename(process.argv[1], '.mjs');
const root = dirname(process.argv[1]);
const read = (name) => (existsSync(join(root, name)) ? readFileSync(join(root, name), 'utf8') : '');
const { version, chips, wrapped } = JSON.parse(read('board.json'));
const old = version === 1;

function die(message) {
  console.error(`${tool}: ${message}`);
  process.exit(1);
}

const FLAGS = old
  ? {
      gpioget: 'active-low bias=',
      gpiomon: 'active-low bias= line-buffered format= rising-edge falling-edge',
      gpioset: 'active-low mode=',
    }
  : {
      gpioget: 'chip= numeric bias=',
      gpiomon: 'chip= banner bias= format= edges=',
      gpioset: 'chip= banner toggle=',
    };
const options = Object.fromEntries(
  `version ${FLAGS[tool] ?? ''}`
    .trim()
    .split(' ')
    .map((flag) => [flag.replace('=', ''), { type: flag.endsWith('=') ? 'string' : 'boolean' }]),
);
const { values: flags, positionals, tokens } = parseArgs({ options, allowPositionals: true, tokens: true });
if (/positional.*option/.test(tokens.map(({ kind }) => kind).join())) die('options must come first');
if (![undefined, 'pull-up', 'pull-down', old ? 'disable' : 'disabled'].includes(flags.bias)) die('invalid bias');

/** The tool that holds a line, unless its process has ended. */
function consumer(line) {
  const [pid, name] = read(`${line}.holder`).split(' ');
  try {
    return /\) [^Z]/.test(readFileSync(`/proc/${Number(pid)}/stat`, 'utf8')) ? name : undefined;
  } catch {
    return undefined;
  }
}

function describe(chip, name, offset) {
  const [label, user] = [name ? `"${name}"` : 'unnamed', consumer(`${chip}-${offset}`)];
  const rest = old
    ? ` ${label.padStart(12)} ${(user ? `"${user}"` : 'unused').padStart(12)}   input  active-high ${user ? '[used]' : ''}`
    : `\t${label.padEnd(16)}\tinput${user ? ` consumer="${user}"` : ''}`;
  return `\tline ${String(offset).padStart(3)}:${rest}`;
}

function request() {
  const wanted = old ? positionals.shift() : flags.chip;
  const chip = chips.find(({ name }) => name === wanted) ?? die('no such chip');
  const [offset, level] = positionals[0].split('=');
  if (positionals.length !== 1 || !(offset in chip.lines)) die(`cannot find line '${positionals}'`);
  const line = `${chip.name}-${offset}`;
  if (consumer(line)) die('unable to request lines: Device or resource busy');
  if (level !== undefined) appendFileSync(join(root, `${line}.driven`), level);
  if (flags.bias) writeFileSync(join(root, `${line}.bias`), flags.bias);
  const edgesBefore = read(`${line}.edges`).length;
  writeFileSync(join(root, `${line}.holder`), `${process.pid} ${tool}`);
  // In /proc, it looks like the kernel's handle on the line.
  if (old && !wrapped) openSync(join(root, 'gpio-linehandle'), 'w');
  if (flags.banner) console.log(`Holding line '${offset}'...`);
  return { line, edgesBefore };
}

function monitor() {
  let { line, edgesBefore: seen } = request();
  setInterval(() => {
    const edges = read(`${line}.edges`);
    const only = flags.edges ?? ['rising', 'falling'].find((edge) => flags[`${edge}-edge`]);
    const fresh = [...edges.slice(seen).matchAll(/(\d) (\d+)\n/g)].filter(
      ([, level]) => only === undefined || (only === 'rising') === (level === '1'),
    );
    // The kernel queues 16. It drops the newest for version 1, and the oldest for version 2.
    for (const [, level, stamp] of old ? fresh.slice(0, 16) : fresh.slice(-16)) {
      const [s, n] = [Math.floor(stamp / 1000), (stamp % 1000) * 1e6];
      const fields = old ? { e: level, s, n } : { e: 2 - level, S: `${s}.${String(n).padStart(9, '0')}` };
      // Into a pipe, version 1 prints nothing for a long time unless it is told to.
      if (!old || flags['line-buffered']) console.log(flags.format.replace(/%(.)/g, (all, key) => fields[key] ?? all));
    }
    seen = edges.length;
  }, 10);
}

function drive() {
  request();
  if (old && flags.mode === 'wait') process.stdin.resume();
  else if (old ? flags.mode === 'signal' : flags.toggle !== '0') setInterval(() => {}, 1000);
}

if (flags.version) console.log(`${tool} (libgpiod) v${old ? '1.6.3' : '2.2.1'}`);
else if (read('denied')) die('unable to access GPIO chips: Permission denied');
else if (tool === 'gpiomon') monitor();
else if (tool === 'gpioset') drive();
else if (tool === 'gpioget') {
  const level = read(`${request().line}.edges`).match(/(\d) \d+\n$/)?.[1] ?? '0';
  console.log(old || flags.numeric ? level : `"line"=${level === '1' ? 'active' : 'inactive'}`);
} else if (!old && positionals.length > 0) die(`cannot find line '${positionals[0]}'`);
else {
  for (const { name, label, lines } of chips.filter(({ name }) => [undefined, name].includes(positionals[0]))) {
    if (tool === 'gpiodetect') console.log(`${name} [${label}] (${lines.length} lines)`);
    else
      console.log(
        [`${name} - ${lines.length} lines:`, ...lines.map((each, at) => describe(name, each, at))].join('\n'),
      );
  }
}
