import { type BlueprintForm, formOf, readForm } from '../../../../device/blueprints/form.js';
import { shippedBlueprints } from '../../../../device/blueprints/library.js';
import { fileText } from '../../../../device/load/text.js';
import { DeviceFolder } from '../files/folder.js';

/** The answer to `GET ui/edit/blueprints`. */
export interface BlueprintList {
  /** The folder's own come first. */
  readonly blueprints: readonly BlueprintForm[];
  /** Whether the daemon has a location, so that a device needs none. */
  readonly located: boolean;
}

let shipped: BlueprintForm[] | undefined;

/** The blueprints that a file of the folder can use. It runs in the worker, as it parses every file. */
export async function listBlueprints({ path, maxBytes }: { path: string; maxBytes: number }): Promise<BlueprintForm[]> {
  const folder = new DeviceFolder(path, maxBytes);
  const own = (await folder.names()).flatMap((name) => {
    try {
      const text = fileText(folder.read(name)?.bytes ?? Buffer.of(), name);
      return text.includes('params') ? formOf(name, text) : [];
    } catch {
      // It is a device, or has a mistake that the list of files shows.
      return [];
    }
  });
  shipped ??= [...shippedBlueprints().keys()].map((name) => readForm(name).form);
  return [...own, ...shipped];
}
