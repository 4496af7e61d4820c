import { createConnection, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/**
 * A cable to a port on loopback. While it is `silent`, bytes wait in it and come out late, as they do when TCP tries again.
 * While it is `broken`, its connections end and new ones fail. `tap` gives, for each connection, a function that sees what
 * its client writes as soon as it does.
 */
export async function startLink(target, tap) {
  const sockets = new Set();
  const waiting = [];
  let state = 'whole';
  const pass = (act) => (state === 'silent' ? waiting.push(act) : act());
  const server = createServer({ noDelay: true }, (near) => {
    if (state === 'broken') return void near.destroy();
    const far = createConnection({ port: target, host: '127.0.0.1', noDelay: true });
    if (tap !== undefined) near.on('data', tap());
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('data', (bytes) => pass(() => to.write(bytes)));
      from.on('close', () => {
        sockets.delete(from);
        pass(() => to.destroySoon());
      });
    }
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const set = (next) => {
    state = next;
    if (next === 'broken') for (const socket of sockets) socket.destroy();
    if (next !== 'silent') for (const act of waiting.splice(0)) act();
  };
  onTestFinished(() => {
    set('broken');
    server.close();
  });
  return { port: server.address().port, set };
}
