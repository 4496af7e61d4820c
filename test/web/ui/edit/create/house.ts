import { listed } from '../../../../adapters/hardware/zigbee-rules.js';
import { Zigbee2Mqtt } from '../../../../support/hardware/zigbee2mqtt.js';
import { connectClient } from '../../../../support/mqtt.js';

const DEVICES = {
  'Front door': 'MCCGQ11LM',
  'Hall button': 'SNZB-01',
  'Hall lamp': 'LED1623G12',
  'Hall motion': 'RTCGQ11LM',
  'Kitchen leak': 'SJCGQ11LM',
  'Kitchen switch': 'TS0012',
  'Lounge blind': 'E1757',
  'Lounge climate': 'SNZB-02',
  'Water main': 'SWV',
};

const TASMOTA = {
  dn: 'Lounge heater',
  fn: ['Lounge heater'],
  md: 'Sonoff POW',
  t: 'heater',
  ft: '%prefix%/%topic%/',
  rl: [1],
};

/** Announces a few rooms of hardware on a broker. Only the hall's lamp obeys. */
export async function furnish(broker) {
  const house = await connectClient(broker);
  const retain = (topic, payload) => house.publish(topic, payload, { retain: true });
  await retain(
    'zigbee2mqtt/bridge/devices',
    Object.entries(DEVICES).map(([name, model]) => listed(name, model)),
  );
  await retain('tasmota/discovery/A1B2C3/config', TASMOTA);
  await retain('tasmota/discovery/A1B2C3/sensors', { sn: { ENERGY: { Power: 0 } } });
  return { house, retain, lamp: await new Zigbee2Mqtt(broker, 'Hall lamp').connect() };
}
