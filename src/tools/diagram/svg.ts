import type { Device } from '../../device/device.js';
import { drawLayout } from './drawing.js';
import { runElk } from './elk.js';
import { layOut } from './layout.js';
import { pictureOf } from './picture.js';

export async function renderSvg(device: Device): Promise<string> {
  return drawLayout(await layOut(pictureOf(device), runElk), device.name);
}
