import { z } from 'zod';
import { importedFiles } from '../../../../device/load/imported-files.js';
import { deviceSources } from '../../../../device/load/source.js';
import { variableFor } from '../../../../device/secrets/file.js';
import { isLikePin } from '../../../../device/secrets/guessable.js';
import { json } from '../../http/answer.js';
import { withNewlines } from '../files/encoding.js';
import { folderSecrets } from '../refusals/folder-secrets.js';
import { secretTopics } from '../refusals/secret-topics.js';
import { type EditContext, type EditRoutes, readJson } from '../route.js';
import type { FileChange, RunningDevice } from './change.js';
import { liveDevices } from './live.js';

export const DRAFT = { name: z.string(), text: z.string().transform(withNewlines) };

/** Room for the escapes of JSON, and for what is sent beside the text. */
export const draftLimit = ({ folder }: EditContext): number => 2 * folder.maxBytes + 256 * 1024;

/** All that the worker needs to judge a change. Without `text`, the file is to be deleted. */
export function changeOf(
  { options, gateway, folder }: EditContext,
  name: string,
  text: string | undefined,
): FileChange {
  // It throws for a name or a file that is not the browser's to change.
  folder.read(name);
  const running = [...gateway.devices.values()].map((device): RunningDevice => {
    const source = deviceSources.get(device);
    const yaml =
      typeof source === 'string' ? { text: source, blueprints: [] } : source && 'text' in source ? source : undefined;
    return { name: device.name, file: device.file, yaml, imports: importedFiles.get(device) ?? [] };
  });
  const inUse = [...gateway.devices.values()].flatMap(({ secrets }) =>
    [...(secrets?.values ?? [])].map(([secret, value]) => [variableFor(secret), value] as const),
  );
  const { paths, location } = options;
  return {
    folder: folder.path,
    maxBytes: folder.maxBytes,
    paths,
    location,
    name,
    text,
    running,
    secretTopics: [...gateway.devices.values()].flatMap(secretTopics),
    shortSecrets: [...inUse, ...folderSecrets(folder.path)].flatMap(([variable, value]) =>
      isLikePin(value) ? variable : [],
    ),
  };
}

export function draftRoutes(context: EditContext): EditRoutes {
  const draft = z.object({ ...DRAFT, text: DRAFT.text.nullable(), diagram: z.boolean().default(true) });
  return {
    'POST api/drafts/check': async ({ request, signal }) => {
      const { name, text, diagram } = await readJson(request, draft, draftLimit(context));
      const change = changeOf(context, name, text ?? undefined);
      const { devices } = await context.worker.run('judge', change, signal);
      return json(
        await context.worker.run(
          'check',
          { change, live: await liveDevices(context.gateway, devices), diagram },
          signal,
        ),
      );
    },
  };
}
