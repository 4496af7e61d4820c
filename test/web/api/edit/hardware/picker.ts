import { once } from 'node:events';
import { request } from 'node:http';
import { connect, createServer } from 'node:net';
import { createInterface } from 'node:readline';
import { parser } from 'mqtt-packet';
import { expect, onTestFinished } from 'vitest';

/** Reads the hardware as a picker does. */
export async function openPicker(httpUrl, headers = {}) {
  const sent = request(`${httpUrl}/ui/edit/hardware`, { agent: false, headers }).end();
  onTestFinished(() => void sent.destroy());
  const [response] = await once(sent, 'response');
  const items = new Map();
  const picker = {
    status: response.statusCode,
    text: '',
    notes: [],
    complete: false,
    ended: false,
    names: () => [...items.values()].map(({ name }) => name),
    item: (name) => [...items.values()].find((item) => item.name === name),
    value: (name, label) => picker.item(name)?.offers.find((offer) => offer.label === label)?.now,
    completed: () => expect.poll(() => picker.complete).toBe(true),
    close: () => sent.destroy(),
  };
  createInterface(response)
    .on('error', () => {})
    .on('close', () => Object.assign(picker, { ended: true }))
    .on('line', (line) => {
      const { items: changed = [], gone = [], notes, complete } = JSON.parse(line);
      for (const id of gone) items.delete(id);
      for (const item of changed) items.set(item.id, item);
      Object.assign(picker, { notes, complete, text: picker.text + line });
    });
  return picker;
}

/** Stands in front of a broker, and keeps what each client sends to it. `refuses` picks the subscriptions to deny. */
export async function wiretap(url, { refuses = () => false } = {}) {
  const clients = [];
  const server = createServer((socket) => {
    const client = { packets: [], open: true, hangUp: () => socket.destroy() };
    const broker = connect(Number(new URL(url).port), '127.0.0.1');
    const packets = parser();
    packets.on('packet', (packet) => {
      client.id ??= packet.clientId;
      client.packets.push(packet);
    });
    socket.on('data', (bytes) => {
      packets.parse(bytes);
      const { cmd, messageId, subscriptions } = client.packets.at(-1) ?? {};
      // A SUBACK of MQTT 5, with no properties and the code for "not authorized".
      if (cmd === 'subscribe' && refuses(subscriptions[0].topic))
        socket.write(Buffer.of(0x90, 4, messageId >> 8, messageId & 255, 0, 0x87));
      else broker.write(bytes);
    });
    broker.on('error', () => {}).pipe(socket);
    socket
      .on('error', () => {})
      .on('close', () => {
        client.open = false;
        broker.destroy();
      });
    clients.push(client);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void server.close());
  return {
    url: `mqtt://127.0.0.1:${server.address().port}`,
    daemons: () => clients.filter(({ id }) => !id?.startsWith('ufsm-picker-')),
    pickers: () => clients.filter(({ id }) => id?.startsWith('ufsm-picker-')),
  };
}
