import { z } from 'zod';
import { period } from '../../../../device/schema/pieces.js';
import { mergedHistory } from '../../gateway/merged.js';
import { HttpError, json } from '../../http/answer.js';
import { liveDevices } from '../drafts/live.js';
import { changeOf, DRAFT, draftLimit } from '../drafts/routes.js';
import { type EditContext, type EditRoutes, readJson } from '../route.js';
import type { ReplayRequest } from './replay.js';

const MOST_STEPS = 500;
/** Reading them from the store holds up the machines, for about as long as a page of history does. */
const MOST_ENTRIES = 2000;
const DAY = 86_400_000;

const trial = z.strictObject({
  ...DRAFT,
  steps: z.array(z.record(z.string(), z.unknown())).max(MOST_STEPS, `a run has at most ${MOST_STEPS} steps`),
  start: z
    .string()
    .max(40)
    .regex(/^[\w:+. -]*$/)
    .optional(),
});
const scenario = trial.extend({ title: z.string().trim().min(1).max(200) });
const replay = z.strictObject({ ...DRAFT, since: period.optional(), key: z.string().optional() });

async function replayRequest(
  context: EditContext,
  { name, text, since = DAY, key: asked }: z.output<typeof replay>,
): Promise<ReplayRequest> {
  const { gateway, folder } = context;
  const change = changeOf(context, name, text);
  const device = [...gateway.devices.values()].find(({ file }) => folder.nameOf(file) === name);
  if (device === undefined) throw new HttpError(422, 'only a device that runs has a history to replay');
  const machine = device.name;
  const newest = async (): Promise<string | undefined> =>
    (await mergedHistory(gateway, { machine, limit: 50 })).findLast((entry) => entry.key)?.key;
  const key = device.keyed && (asked || (await newest()));
  const now = Date.now();
  const query = { machine, key, since: now - since, limit: MOST_ENTRIES + 1 };
  const none = device.keyed && !key;
  const [history, live] = await Promise.all([
    none ? [] : mergedHistory(gateway, query),
    liveDevices(gateway, [machine], key),
  ]);
  const data = live.running.get(machine)?.machines[0]?.record.data ?? {};
  return { change, key, history: history.slice(-MOST_ENTRIES), cut: history.length > MOST_ENTRIES, data, now };
}

export function trialRoutes(context: EditContext): EditRoutes {
  const { worker } = context;
  const limit = draftLimit(context);
  return {
    'POST api/drafts/trial': async ({ request, signal }) => {
      const { name, text, ...run } = await readJson(request, trial, limit);
      return json(await worker.run('trial', { ...run, change: changeOf(context, name, text) }, signal));
    },
    'POST api/drafts/scenario': async ({ request, signal }) => {
      const { name, text, ...run } = await readJson(request, scenario, limit);
      return json(await worker.run('scenario', { ...run, change: changeOf(context, name, text) }, signal));
    },
    'POST api/drafts/replay': async ({ request, signal }) =>
      json(await worker.run('replay', await replayRequest(context, await readJson(request, replay, limit)), signal)),
  };
}
