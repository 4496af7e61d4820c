import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { bytesFor, editedText } from '../../../../src/web/api/edit/files/encoding.js';
import { DeviceFolder } from '../../../../src/web/api/edit/files/folder.js';
import { Versions } from '../../../../src/web/api/edit/files/versions.js';
import { folder } from '../../../support/folder.js';

const utf32 = (text) => Buffer.from(Uint32Array.from(text, (letter) => letter.codePointAt(0)).buffer);

test.each([
  ['UTF-8 with a mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['UTF-16', (text) => Buffer.from(text, 'utf16le')],
  ['big-endian UTF-16 with a mark', (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16()],
  ['UTF-32 with a mark', (text) => utf32(`\uFEFF${text}`)],
  ['Windows-1252', (text) => Buffer.from(text.replace('€', '\x80'), 'latin1')],
  ['UTF-8 with the line ends of Windows', (text) => Buffer.from(text.replaceAll('\n', '\r\n'))],
])('an edit to a file in %s stays in it', (_, encode) => {
  const [old, next] = ['name: küche\n', 'name: küche\n# 5 € a day\n'];
  expect(editedText(encode(old))).toBe(old);
  expect(bytesFor(next, encode(old))).toEqual(encode(next));
});

test('a text that Windows-1252 cannot hold is saved as UTF-8', () => {
  expect(bytesFor('# kühl → warm\n', Buffer.from('# kühl\n', 'latin1'))).toEqual(Buffer.from('# kühl → warm\n'));
});

test('in a file with mixed line ends, each line keeps its own', () => {
  expect(`${bytesFor('a\nb\nnew\nc\nd', Buffer.from('a\r\nb\nc\r\nd'))}`).toBe('a\r\nb\nnew\r\nc\r\nd');
});

test('a change on disk while the new text is being written is a conflict too', async () => {
  const root = folder({ 'a.yaml': 'old' });
  const devices = new DeviceFolder(root);
  for (const name of ['a.yaml', 'b.yaml']) {
    const writing = devices.write(name, Buffer.from('mine'), devices.read(name));
    writeFileSync(join(root, name), 'theirs');
    await expect(writing).rejects.toMatchObject({ status: 412 });
    expect(readFileSync(join(root, name), 'utf8')).toBe('theirs');
  }
  expect(readdirSync(root)).toEqual(['a.yaml', 'b.yaml']);
});

test('a file has at most 20 earlier versions, and the only one of another file outlasts large ones', async () => {
  const versions = new Versions(undefined, 'devices');
  const keep = (name, bytes) => versions.keep(name, { bytes, stats: statSync('.') });
  await keep('deleted.yaml', Buffer.from('all that is left'));
  for (let count = 0; count < 25; count++) await keep('busy.yaml', Buffer.from(`version ${count}`));
  const kept = await versions.list('busy.yaml');
  expect(kept).toHaveLength(20);
  expect(`${await versions.read('busy.yaml', kept.at(-1).id)}`).toBe('version 5');

  for (let count = 0; count < 20; count++) await keep('large.yaml', Buffer.alloc(1024 * 1024, count));
  expect(await versions.list('large.yaml')).toHaveLength(15);
  expect(await versions.list('deleted.yaml')).toHaveLength(1);
});

test('a version that is dropped leaves the disk', async () => {
  const data = folder();
  const versions = new Versions(data, 'devices');
  for (const count of [1, 2, 3])
    await versions.keep('a.yaml', {
      bytes: Buffer.alloc(count < 3 ? 10 : 16 * 1024 * 1024, count),
      stats: statSync('.'),
    });
  expect(readdirSync(data, { recursive: true }).filter((path) => path.endsWith('a.yaml'))).toHaveLength(1);
});
