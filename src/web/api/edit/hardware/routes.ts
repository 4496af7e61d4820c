import { json } from '../../http/answer.js';
import type { EditContext, EditRoutes } from '../route.js';
import type { BlueprintList } from './blueprints.js';
import type { HardwareFeed } from './feed.js';

/** What "New automation" chooses from. */
export function hardwareRoutes(context: EditContext): EditRoutes {
  const { folder, worker, options } = context;
  let feed: Promise<HardwareFeed> | undefined;
  context.onStop(async () => (await feed)?.stop());
  return {
    'GET ui/edit/blueprints': async ({ signal }) => {
      const blueprints = await worker.run('blueprints', { path: folder.path, maxBytes: folder.maxBytes }, signal);
      return json({ blueprints, located: options.location !== undefined } satisfies BlueprintList);
    },
    'GET ui/edit/hardware': async ({ response }) => {
      feed ??= import('./feed.js').then(({ HardwareFeed }) => new HardwareFeed(context));
      return void (await feed).add(response);
    },
  };
}
