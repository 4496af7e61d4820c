import { existsSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { causeOf } from '../../device/problem.js';
import { locationSchema } from '../../device/time/location.js';

export interface Supervisor {
  readonly url: string;
  readonly token: string;
}

type Variables = Record<string, string | undefined>;
type Say = (line: string) => void;

const ANSWER_WITHIN = 10_000;

/** The `schema` of config.yaml. */
export const appOptions = z.object({
  broker: z.string().optional(),
  username: z.string().optional(),
  password: z.string().optional(),
  edit: z.boolean().optional(),
  log_level: z.string().optional(),
});

const brokerAnswer = z.object({
  data: z.object({
    host: z.string(),
    port: z.number(),
    ssl: z.boolean().optional(),
    username: z.string().optional(),
    password: z.string().optional(),
  }),
});

function readJson(file: string): unknown {
  try {
    return existsSync(file) ? JSON.parse(readFileSync(file, 'utf8')) : undefined;
  } catch {
    // The cause would quote the text, which may hold a password.
    throw new Error(`${file} cannot be read as JSON; delete it, and start the app again`);
  }
}

/** Asks the Supervisor. At boot a service may not be up yet, so its last answer is kept, and stands in then. */
async function ask<Answer>(
  { url, token }: Supervisor,
  path: string,
  schema: z.ZodType<Answer>,
  file: string,
): Promise<{ answer?: Answer; failure?: string }> {
  let answer: Answer;
  try {
    const headers = { authorization: `Bearer ${token}` };
    const response = await fetch(`${url}${path}`, { headers, signal: AbortSignal.timeout(ANSWER_WITHIN) });
    if (!response.ok) throw new Error(`status ${response.status}`);
    const parsed = schema.safeParse(await response.json().catch(() => undefined));
    if (!parsed.success) throw new Error('an answer that cannot be read');
    answer = parsed.data;
  } catch (error) {
    return { answer: schema.safeParse(readJson(file)).data, failure: causeOf(error) };
  }
  writeFileSync(`${file}.new`, JSON.stringify(answer), { mode: 0o600, flush: true });
  renameSync(`${file}.new`, file);
  return { answer };
}

async function brokerOf(supervisor: Supervisor, data: string, say: Say): Promise<Variables> {
  const { answer, failure } = await ask(supervisor, '/services/mqtt', brokerAnswer, join(data, 'last-broker.json'));
  if (answer === undefined) {
    say(
      `The Supervisor names no MQTT broker (${failure}). Install the Mosquitto app, or set "broker", and restart ufsm.`,
    );
    return {};
  }
  // The embedded broker in its place would leave every load out of reach until the next restart.
  if (failure !== undefined) {
    say(
      `The Supervisor names no MQTT broker (${failure}), so the last one is used. To do without, set "broker" to none.`,
    );
  }
  // Its `protocol` is left aside: the Mosquitto app reports 3.1.1, although it speaks 5.
  const { host, port, ssl, username, password } = answer.data;
  return {
    UFSM_BROKER: `${ssl ? 'mqtts' : 'mqtt'}://${host}:${port}`,
    UFSM_MQTT_USERNAME: username,
    UFSM_MQTT_PASSWORD: password,
  };
}

async function locationOf(supervisor: Supervisor, data: string, say: Say): Promise<string | undefined> {
  const file = join(data, 'last-location.json');
  const { answer, failure } = await ask(supervisor, '/core/api/config', z.object(locationSchema.shape), file);
  if (answer === undefined) say(`Home Assistant gave no location (${failure}). If a device needs "sun", restart ufsm.`);
  return answer && `${answer.latitude.toFixed(5)},${answer.longitude.toFixed(5)}`;
}

/** The variables under which `ufsm run` needs no flags. `data` is the folder that the Supervisor keeps for the app. */
export async function appEnvironment(supervisor: Supervisor, data: string, say: Say): Promise<Variables> {
  const { broker, username, password, edit, log_level } = appOptions.parse(readJson(join(data, 'options.json')) ?? {});
  const chosen =
    broker === 'none' ? {} : { UFSM_BROKER: broker, UFSM_MQTT_USERNAME: username, UFSM_MQTT_PASSWORD: password };
  const [mqtt, location] = await Promise.all([
    broker ? chosen : brokerOf(supervisor, data, say),
    locationOf(supervisor, data, say),
  ]);
  const variables: Variables = {
    ...mqtt,
    UFSM_DATA: join(data, 'ufsm'),
    UFSM_HTTP_HOST: '127.0.0.1',
    UFSM_HOMEASSISTANT: 'true',
    UFSM_HOMEASSISTANT_URL: `${supervisor.url}/core`,
    UFSM_HOMEASSISTANT_TOKEN: supervisor.token,
    UFSM_LOCATION: location,
    UFSM_EDIT: edit ? 'true' : undefined,
    UFSM_LOG_LEVEL: log_level,
  };
  return Object.fromEntries(Object.entries(variables).filter(([, value]) => value));
}
