import { uEventHandler, uFsm, uFsmEvent } from 'ufsm/core';
import { expect, test } from 'vitest';

test('a uFsmEvent stands for an event and its parameters, however it is sent', async () => {
  const seen = [];
  const fsm = new uFsm(new uEventHandler(), 1, 'on');
  fsm.defineTransition('on', null, 'dim', (level) => seen.push(level));
  fsm.generateEvent(new uFsmEvent('dim', 1));
  fsm.control(new uFsmEvent('dim', 2));
  expect(fsm.execute(new uFsmEvent('dim', 3)).status).toBe('taken');
  await fsm.dispatch(new uFsmEvent('dim', 4));
  expect(seen).toEqual([1, 2, 3, 4]);
});
