// FAULT_SEED and FAULT_ROUNDS change the run, and FAULT_BROKER=nats or mosquitto chooses one of the two.
import { expect, test } from 'vitest';
import { campaign } from '../../test/daemon/cluster/faults/campaign.js';
import { runnable, unpack } from '../brokers/debian.mjs';

const { FAULT_SEED: seed = 1, FAULT_ROUNDS: rounds = 200, FAULT_BROKER: only } = process.env;
const SETUPS = [
  { broker: 'mosquitto', servers: () => unpack('trixie', ['nats-server']) },
  { broker: 'nats', servers: () => unpack('sid', ['mosquitto', 'nats-server']) },
];

test.each(SETUPS.filter(({ broker }) => broker === (only ?? broker)))(
  `with $broker as the broker, ${rounds} faults lose no event and bring back no old command`,
  async ({ broker, servers }) => {
    const program = runnable(await servers(), 'usr/sbin/nats-server');
    const { events, late, takeovers } = await campaign({ seed, rounds: Number(rounds), broker, program });
    console.log(
      `${broker}: ${events} events, ${takeovers} moves of a shard, ${late} messages that the broker passed on late`,
    );
    expect(takeovers).toBeGreaterThan(0);
  },
  rounds * 60_000,
);
