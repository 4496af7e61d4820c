// Home Assistant's WebSocket API with the entities of `CONFIG` in suite.ts, which holds this to the real program.
import { once } from 'node:events';
import { WebSocketServer } from 'ws';

const STARTS_FOR = 30;

/** The template entities, as they follow from the helpers. */
function derived(state) {
  const plugged = (entity) => (state('input_boolean.unplugged') === 'on' ? ['unavailable', {}] : entity);
  const brightness = Number(state('input_number.brightness'));
  return {
    'binary_sensor.hall': plugged([state('input_boolean.motion'), {}]),
    'sensor.room': plugged([state('input_number.celsius'), {}]),
    'switch.heater': plugged([state('input_boolean.heater'), {}]),
    'light.hall': brightness > 0 ? ['on', { brightness }] : ['off', { brightness: null }],
  };
}

const decimal = (number) => (Number.isInteger(number) ? `${number}.0` : `${number}`);

/** What each action makes of its entity and data: a helper and its new state. */
const ACTIONS = {
  'input_boolean.turn_on': (id) => [id, 'on'],
  'input_boolean.turn_off': (id) => [id, 'off'],
  'switch.turn_on': () => ['input_boolean.heater', 'on'],
  'switch.turn_off': () => ['input_boolean.heater', 'off'],
  'light.turn_on': (_, { brightness_pct = 100 }) => [
    'input_number.brightness',
    decimal(Math.round((brightness_pct * 255) / 100)),
  ],
  'light.turn_off': () => ['input_number.brightness', '0.0'],
  'input_button.press': (id) => [id, new Date().toISOString()],
  'input_select.select_option': (id, { option }) => [id, option],
  'input_text.set_value'(id, { value }) {
    if (value === undefined) throw { code: 'invalid_format', message: "required key not provided @ data['value']" };
    return [id, value];
  },
  'input_number.set_value'(id, { value }) {
    if (value > 255) throw { code: 'invalid_format', message: `Invalid value for ${id}: ${value}` };
    return [id, decimal(value)];
  },
};

class MockHomeAssistant {
  token = 'a-long-lived-token-of-the-mock';
  #helpers = new Map(
    Object.entries({
      'input_boolean.heater': 'off',
      'input_boolean.motion': 'off',
      'input_boolean.unplugged': 'off',
      'input_number.celsius': '0.0',
      'input_number.brightness': '0.0',
      'input_number.setpoint': '0.0',
      'input_select.mode': 'eco',
      'input_text.note': 'unknown',
      'input_button.bell': 'unknown',
    }),
  );
  #states = new Map();
  /** The last state of each entity that was deleted. It is back once that changes. */
  #deleted = new Map();
  #subscribers = new Map();
  #phase = 'down';
  #frozen = false;
  #loaded = false;
  // While it is down, it answers as the Supervisor's proxy does.
  #server = new WebSocketServer({
    host: '127.0.0.1',
    port: 0,
    path: '/api/websocket',
    verifyClient: (_, accept) => accept(this.#phase !== 'down', 502),
  });

  #connections = 0;

  /** How many connections it has now, and has had. */
  get connections() {
    return { open: this.#server.clients.size, all: this.#connections };
  }

  async listen() {
    this.#server.on('connection', () => this.#connections++);
    this.#server.on('connection', (socket) => this.#serve(socket));
    await once(this.#server, 'listening');
    this.url = `http://127.0.0.1:${this.#server.address().port}`;
  }

  /** Its API answers before it runs, and its template entities load later still. */
  async start() {
    [this.#phase, this.#loaded] = ['STARTING', false];
    this.#states.clear();
    this.#update();
    await new Promise((resolve) => setTimeout(resolve, STARTS_FOR));
    this.#phase = 'RUNNING';
  }

  async stop() {
    this.#phase = 'down';
    for (const socket of this.#server.clients) socket.close();
  }

  async restart() {
    await this.stop();
    await this.start();
  }

  signal(signal) {
    this.#frozen = signal === 'SIGSTOP';
  }

  async close() {
    for (const socket of this.#server.clients) socket.terminate();
    await new Promise((resolve) => this.#server.close(resolve));
  }

  /** A call to a missing or unavailable entity succeeds. */
  async call(action, data = {}) {
    if (!(action in ACTIONS)) throw { code: 'not_found', message: `Service ${action} not found.` };
    for (const id of [data.entity_id ?? []].flat()) {
      const change = ACTIONS[action](id, data);
      if ((this.#states.get(id)?.s ?? 'unavailable') !== 'unavailable') this.#helpers.set(...change);
    }
    this.#load();
  }

  async state(id) {
    return this.#states.get(id)?.s;
  }

  /** Only `DELETE /api/states/<entity>`. */
  async rest(_method, path) {
    const id = path.split('/').at(-1);
    this.#deleted.set(id, this.#states.get(id).s);
    this.#states.delete(id);
    for (const tell of this.#subscribers.values()) tell({ r: [id] });
  }

  #load() {
    for (const id of this.#loaded ? [] : Object.keys(derived(() => ''))) this.#set(id, 'unknown', {});
    this.#loaded = true;
    this.#update();
  }

  #update() {
    for (const [id, state] of this.#helpers) this.#set(id, state, {});
    for (const [id, now] of Object.entries(derived((helper) => this.#helpers.get(helper))))
      this.#set(id, ...(this.#loaded ? now : ['unavailable', { restored: true }]));
  }

  #set(id, s, a) {
    if (this.#deleted.get(id) === s) return;
    this.#deleted.delete(id);
    const old = this.#states.get(id);
    if (old?.s === s && JSON.stringify(old.a) === JSON.stringify(a)) return;
    const time = Date.now() / 1000;
    const now = { s, a, c: 'context', ...(old?.s === s ? { lc: old.lc, lu: time } : { lc: time }) };
    this.#states.set(id, now);
    const gone = Object.keys(old?.a ?? {}).filter((name) => !(name in a));
    const change = { '+': { a, ...(old?.s === s ? { lu: time } : { s, lc: time }) }, '-': { a: gone } };
    for (const tell of this.#subscribers.values()) tell(old ? { c: { [id]: change } } : { a: { [id]: now } });
  }

  #serve(socket) {
    const send = (frame) => socket.send(JSON.stringify(frame));
    let known = false;
    socket.on('error', () => {}).on('close', () => this.#subscribers.delete(socket));
    socket.on('message', async (text) => {
      const { id, type, ...command } = JSON.parse(text);
      const answer = (result) => send({ id, type: 'result', success: true, result });
      if (this.#frozen || this.#phase === 'down') return;
      if (!known) {
        known = command.access_token === this.token;
        send(known ? { type: 'auth_ok' } : { type: 'auth_invalid', message: 'Invalid access token or password' });
        if (!known) socket.close();
      } else if (type === 'ping') send({ id, type: 'pong' });
      else if (type === 'get_config') answer({ state: this.#phase });
      else if (type === 'get_services') answer({ notify: { mobile_app_phone: {}, send_message: {} } });
      else if (type === 'subscribe_entities') {
        answer(null);
        this.#subscribers.set(socket, (event) => send({ id, type: 'event', event }));
        send({ id, type: 'event', event: { a: Object.fromEntries(this.#states) } });
        this.#load();
      } else {
        await this.call(`${command.domain}.${command.service}`, { ...command.target, ...command.service_data }).then(
          () => answer({ context: {} }),
          (error) => send({ id, type: 'result', success: false, error }),
        );
      }
    });
    send({ type: 'auth_required' });
  }
}

/** It has the members of the real one's rig that the suite uses. */
export async function startMock() {
  const home = new MockHomeAssistant();
  await home.listen();
  await home.start();
  return home;
}
