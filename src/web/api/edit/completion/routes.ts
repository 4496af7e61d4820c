import { json } from '../../http/answer.js';
import type { EditContext, EditRoutes } from '../route.js';

export const completionRoutes = ({ worker }: EditContext): EditRoutes => ({
  'GET ui/edit/completion': async ({ signal }) => json(await worker.run('completion', undefined, signal)),
});
