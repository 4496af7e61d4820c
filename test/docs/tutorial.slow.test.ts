import { chmodSync, existsSync, readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { expect, test } from 'vitest';
import { CLI, freePort, serving, startProgram } from '../support/command.js';
import { folder } from '../support/folder.js';
import { startMosquitto } from '../support/mosquitto.js';
import { connectClient } from '../support/mqtt.js';
import { describeWith, findProgram } from '../support/programs.js';
import { pageOf } from './samples.js';

const ACCOUNT = { username: 'ufsm', password: 'your-password' };

/** Each code block after the installation, with its section's number and the file that the text before it names. */
function blocks() {
  const page = pageOf('tutorial');
  return [...page.matchAll(/^```(\w+)\n(.*?)^```/gms)]
    .map(({ 1: language, 2: text, index }) => {
      const last = (pattern) => [...page.slice(0, index).matchAll(pattern)].at(-1)?.[1];
      return { language, text, section: Number(last(/^## (\d+)\./gm)), file: last(/`(devices\/\S+)`/g) };
    })
    .filter(({ section }) => section > 1);
}

/** A whole file replaces what was there. A part takes the place of its first line, or else goes at the end. */
function save(path, text) {
  if (/^(name|scenarios):/.test(text)) return writeFileSync(path, text);
  const [old, first] = [readFileSync(path, 'utf8'), text.slice(0, text.indexOf('\n') + 1)];
  writeFileSync(path, old.includes(first) ? old.replace(first, text) : old + text);
}

/** The programs as the reader has them, but on ports that are this test's own. */
function programs(mqttPort, httpPort) {
  const bin = folder({
    ufsm: `#!/bin/sh\nUFSM_MQTT_PORT=${mqttPort} exec "${process.execPath}" "${CLI}" "$@"\n`,
    mosquitto_pub: `#!/bin/sh\nexec "${findProgram('mosquitto_pub')}" -h 127.0.0.1 -p ${mqttPort} "$@"\n`,
  });
  for (const name of ['ufsm', 'mosquitto_pub']) chmodSync(join(bin, name), 0o755);
  return { PATH: bin + delimiter + process.env.PATH, HOME: folder(), UFSM_HTTP_PORT: `${httpPort}` };
}

describeWith(['mosquitto', 'mosquitto_pub'], 'the tutorial', () => {
  test('followed from an empty folder, it prints what it shows and switches the light', async () => {
    const ownBroker = await startMosquitto({ users: { [ACCOUNT.username]: ACCOUNT.password } });
    const env = programs(await freePort(), await freePort());
    const home = join(env.HOME, 'home');
    // What a terminal remembers from one command to the next.
    let prelude = '';
    const shell = (line) => startProgram('sh', ['-ec', prelude + line], { env, cwd: env.HOME });
    let daemon = null;
    let light = null;
    const switched = [];

    async function startDaemon() {
      await daemon?.stop('SIGINT');
      daemon = await serving(shell('exec ufsm run'));
      light = await connectClient(daemon.mqtt, ['zigbee2mqtt/hall-light/set'], ACCOUNT);
    }

    async function edit(path, text) {
      const reloads = () => daemon.output.split('Reloaded hall').length;
      const before = existsSync(path) ? reloads() : null;
      save(path, text);
      if (before !== null) await expect.poll(reloads).toBeGreaterThan(before);
    }

    /** Tries again as a reader would, since the daemon may still be connecting or storing. `…` stands for any text. */
    async function transcript(command, shown) {
      const parts = shown.flatMap((line) => line.split('…')).map((part) => part.replace(/[^\w ]/g, '\\$&'));
      const code = shown.some((line) => line.includes('error:')) ? 1 : 0;
      const run = async () => {
        const program = shell(command);
        return [await program.exited, program.output];
      };
      await expect.poll(run).toEqual([code, expect.stringMatching(new RegExp(parts.join('.*'), 's'))]);
    }

    for (const { language, text, section, file } of blocks()) {
      if (language === 'yaml') await edit(join(home, file), text);
      else if (text === 'ufsm run\n') await startDaemon();
      else if (language === 'sh') {
        const line = text.replace('mqtt://192.168.1.10', ownBroker.url);
        await transcript(line, []);
        if (/\b(cd|export) /.test(line)) prelude += line;
      } else {
        light.messages.length = 0;
        for (const entry of text.split(/^\$ /m).slice(1)) {
          const [command, ...shown] = entry.trimEnd().split('\n');
          await transcript(command, shown);
        }
        if (!/hall: lit|-> lit/.test(text)) continue;
        await light.heard('zigbee2mqtt/hall-light/set', { state: 'ON' });
        switched.push(section);
        // The reader waits for the timeout, which the quick tests cover in virtual time.
        await transcript('ufsm override hall dark', []);
      }
    }
    expect(switched).toEqual([3, 4, 7]);
    expect(daemon.mqtt).toBe(ownBroker.url);
  }, 180_000);
});
