import { expect, test } from 'vitest';
import { LAMP, startEditor } from './editor.js';

test('a daemon starts on an empty folder, and runs the first file that is saved', async () => {
  const { ask, put, check, onDisk, runtime } = await startEditor();
  expect((await ask('GET', '/ui/snapshot')).json.editing).toEqual({ empty: true, files: {} });
  expect(await check('lamp.yaml', LAMP)).toMatchObject({ problems: [], diagram: expect.stringContaining('<svg') });
  const saved = await put('lamp.yaml', LAMP);
  expect(saved).toMatchObject({ status: 201, json: { applied: true, device: 'lamp', etag: saved.etag } });
  expect(onDisk('lamp.yaml')).toBe(LAMP);
  expect(runtime.stateOf({ machine: 'lamp' })).toBe('dark');
  expect((await ask('GET', '/api/files')).json.files).toMatchObject([
    { name: 'lamp.yaml', etag: saved.etag, device: 'lamp' },
  ]);
  expect((await ask('GET', '/ui/snapshot')).json.editing).toEqual({ empty: false, files: { lamp: 'lamp.yaml' } });
});
