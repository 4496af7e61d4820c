import { createConnection, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

/**
 * A cable to a port on loopback. While it is `silent`, bytes wait in it and come out late, as they do when TCP tries again.
 * While it is `broken`, its connections end and new ones fail.
 */
export async function startLink(target) {
  const sockets = new Set();
  let state = 'whole';
  const server = createServer({ noDelay: true }, (near) => {
    if (state === 'broken') return void near.destroy();
    const far = createConnection({ port: target, host: '127.0.0.1', noDelay: true });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(from);
      from.on('error', () => {}).on('data', (bytes) => to.write(bytes));
      from.on('close', () => {
        sockets.delete(from);
        to.destroySoon();
      });
      if (state === 'silent') from.pause();
    }
  });
  await new Promise((listening) => server.listen(0, '127.0.0.1', listening));
  const set = (next) => {
    state = next;
    for (const socket of sockets) socket[{ whole: 'resume', silent: 'pause', broken: 'destroy' }[next]]();
  };
  onTestFinished(() => {
    set('broken');
    server.close();
  });
  return { port: server.address().port, set };
}
