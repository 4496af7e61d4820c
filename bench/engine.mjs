import { ask } from './rig.mjs';
import { interleave, print } from './table.mjs';

export async function engine() {
  const rate = 'M events/s';
  const cycle = await interleave(['ufsm', 'jssm', 'machina', 'robot3', 'XState'], (side) =>
    ask('sides/cycle.mjs', side),
  );
  print('Engine: three states, one action a step', cycle, rate);
  print(
    'Engine: nested, guarded, with data',
    await interleave(['ufsm', 'XState'], (side) => ask('sides/nested.mjs', side)),
    rate,
  );
  for (const [kind, title] of [
    ['hits', 'hits'],
    ['mixed', 'every other event a miss'],
  ]) {
    const sizes = await interleave(['1000 rows', '100000 rows'], (side) =>
      ask('sides/rows.mjs', Number.parseInt(side, 10), kind),
    );
    print(`Engine: size of the table, ${title}`, sizes, rate);
  }
}
