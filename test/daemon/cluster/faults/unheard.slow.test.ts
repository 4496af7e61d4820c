import { expect, onTestFinished, test } from 'vitest';
import { connectNats } from '../../../../src/adapters/cluster/nats/connection.js';
import { describeWith } from '../../../support/programs.js';
import { PROGRAMS, startCluster } from '../rig.js';
import { startLink } from './link.js';
import { watchOrder } from './order.js';

const GAUGE = `name: gauge
initial: counting
data: { count: 1 }
events: [add]
outputs: { gauge: { publish: gauges/one, payload: "{{ value }}", safe: 0, renew: 100ms } }
states: { counting: { outputs: { gauge: data.count } } }
transitions: [{ event: add, do: { set: { count: data.count + 1 } } }]
`;

describeWith(PROGRAMS, 'an owner that is taken for dead the moment that its cable is pulled', () => {
  test('has stopped sending before the next one starts', async () => {
    const cluster = await startCluster({ 'gauge.yaml': GAUGE });
    const published = watchOrder();
    const linkTo = (url, tap) => startLink(Number(new URL(url).port), tap);
    const [toNats, toBroker, tapped] = await Promise.all([
      linkTo(cluster.nats.urls),
      linkTo(cluster.broker.url, published.tap),
      linkTo(cluster.broker.url, published.tap),
    ]);
    const broker = ({ port }) => ['--broker', `mqtt://127.0.0.1:${port}`];
    await cluster.start('a', { args: ['--cluster', `nats://127.0.0.1:${toNats.port}`, ...broker(toBroker)] });
    await cluster.settled('a');
    await cluster.start('b', { args: broker(tapped) });
    await cluster.settled('a', 'b');
    await cluster.client.subscribe('gauges/one');

    const { connection, names } = await connectNats(cluster.nats.urls, 'ufsm');
    onTestFinished(() => connection.close());
    for await (const message of connection.subscribe(names.subject('heartbeat'))) {
      const beat = message.json();
      if (beat.id !== 'a') continue;
      for (const link of [toNats, toBroker]) link.set('silent');
      // As it seems to a daemon that has itself been cut off for a while.
      connection.publish(message.subject, JSON.stringify({ ...beat, gone: true }));
      break;
    }
    await cluster.send('gauge', 'add');
    await expect.poll(() => cluster.client.payloads('gauges/one').filter((level) => level === 2)[4]).toBe(2);
    expect(published.backwards).toEqual([]);
  });
});
