import { expect, test } from 'vitest';
import { ROUTE_GROUPS } from '../../src/web/api/edit/registry.js';
import { startSite, yaml } from '../web/api/site.js';
import { codeWords, pageOf, sample, samples, sectionsOf, sourceOf, tableRows } from './samples.js';

const page = pageOf('api');
const sections = sectionsOf(page, 3);
const routes = [...sections].filter(([title]) => /^[A-Z]+ \//.test(title));
const machineRoutes = routes.filter(([title]) => !/files|drafts|cluster/.test(title));

const fileOf = (name) => sourceOf('src/web/api', (path) => path === name);
const firstColumn = (text, heading) => tableRows(text, heading).flatMap(([cell]) => codeWords(cell));
const startHeater = () => startSite({ devices: [yaml(sample('devices', 'heater'))] });

test('the page has a section for each route, and for no other', () => {
  const site = fileOf('site.ts');
  const ofMachine = /\[('history'.*?)\] as const/.exec(site)[1].match(/\w+/g);
  const editor = { options: {}, folder: { sweep() {}, path: '.' }, onStop() {} };
  const served = [
    ...site.match(/(?<=^ {6}'?)[\w/]+(?='?: (async )?\(\) =>)|(?<=path === ')\w+/gm).map((path) => `GET ${path}`),
    'GET api/machines/*',
    ...ofMachine.map((name) => `${name === 'history' ? 'GET' : 'POST'} api/machines/*/${name}`),
    ...ROUTE_GROUPS.flatMap((group) => Object.keys(group(editor))),
  ];
  expect(routes.map(([title]) => title.replace(' /', ' ').replaceAll(/<\w+>/g, '*')).toSorted()).toEqual(
    served.filter((route) => !route.includes(' ui/')).toSorted(),
  );
});

test.each(machineRoutes)('%s answers its example, and takes just the parameters listed', async (title, section) => {
  const { ask, open } = await startHeater();
  const [, path, body] = /^curl .*?:8780([^\s']+)'?(?: -d '(.*)')?/m.exec(section);
  const [method, pattern] = title.split(' ');
  const bare = pattern.replace('<name>', 'heater');
  expect([body === undefined ? 'GET' : 'POST', path.split('?')[0]]).toEqual([method, bare]);
  expect((await open(path, { body })).statusCode).toBe(200);
  const { json } = await ask(`${bare}?zzzzzz=1`, { body });
  const taken = /this route takes (.*)/.exec(json?.message)?.[1].split(', ') ?? [];
  expect(firstColumn(section, 'Parameter').toSorted()).toEqual(taken.toSorted());
});

test('the objects shown have the fields of real ones', async () => {
  const { ask } = await startHeater();
  const send = (celsius) => ask('/api/machines/heater/events', { body: { event: 'reading', data: { celsius } } });
  await send(17);
  const [health, machine, , entry, reply] = samples('api', 'json').map((text) => JSON.parse(text));
  const { history } = (await ask('/api/machines/heater/history')).json;
  expect((await ask('/healthz')).json).toEqual(health);
  expect(Object.keys((await ask('/api/machines/heater')).json).toSorted()).toEqual(Object.keys(machine).toSorted());
  expect(history).toContainEqual({ ...entry, time: expect.any(Number) });
  expect((await send(99)).json).toEqual({ ...reply, state: { ...reply.state, since: expect.any(String) } });
});

test('each result has the status listed', () => {
  const listed = tableRows(sections.get('A reply')).flatMap(([status, results]) =>
    codeWords(results).map((result) => `${result}: ${status}`),
  );
  // These three are the results of inputs and outputs, and so of no request.
  const given = fileOf('machines.ts').match(/(?<=^ {2})(?!skipped|sensor_fault|output_fault)\w+: \d{3}/gm);
  expect(listed.toSorted()).toEqual(given.toSorted());
});

test('the metrics and the events of the stream are those of the code', () => {
  const metrics = fileOf('metrics.ts').match(/(?<=')(ufsm|process)_\w+/g);
  expect(new Set(firstColumn(page, 'Metric'))).toEqual(new Set(metrics));
  const sending = (fileOf('stream.ts') + fileOf('streams.ts')).match(/(?<=frame\(|this\.tell\().*/g);
  const events = sending.flatMap((call) => call.match(/(?<=')[a-z]+(?=')/g) ?? []);
  expect(new Set(firstColumn(page, 'Event'))).toEqual(new Set(events));
});
