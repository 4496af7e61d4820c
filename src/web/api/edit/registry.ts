import { completionRoutes } from './completion/routes.js';
import { draftRoutes } from './drafts/routes.js';
import { fileRoutes } from './files/routes.js';
import { hardwareRoutes } from './hardware/routes.js';
import type { EditContext, EditRoutes } from './route.js';
import { trialRoutes } from './trial/routes.js';

/** Every group of the editor's routes. Each is made once, at the first request for any of them. */
export const ROUTE_GROUPS: readonly ((context: EditContext) => EditRoutes)[] = [
  fileRoutes,
  draftRoutes,
  trialRoutes,
  hardwareRoutes,
  completionRoutes,
];
