import { afterAll, beforeAll, beforeEach, expect, it } from 'vitest';
import { type Pi, startPi } from './rig/pi.js';

const fan = (frequency: number): string => `name: fan
initial: still
data: { percent: { default: 40, settable: true } }
events: [start]
outputs:
  fan: { pwm: 0, frequency: ${frequency}, every: 1s }
  lamp: { pwm: 1, frequency: 1000, activeLow: true }
states: { still: , blowing: { outputs: { fan: data.percent, lamp: 25 } } }
transitions: [{ event: start, to: blowing }]
`;

// The guest's console is its only UART.
const SCANNER = `name: scanner
initial: waiting
events: [scanned]
inputs: [{ serial: /dev/ttyS0, baud: 19200, framing: 7E2, event: scanned }]
states: [waiting]
`;

let pi: Pi;
const duty = async (channel: number): Promise<string> => {
  const { enabled, duty, period } = await pi.header.pwm(channel);
  return enabled ? `${duty}/${period}` : 'disabled';
};

beforeAll(async () => {
  pi = await startPi();
  await pi.run('systemctl stop serial-getty@ttyS0; chgrp dialout /dev/ttyS0; chmod 660 /dev/ttyS0');
  await pi.service.install({ 'fan.yaml': fan(100), 'scanner.yaml': SCANNER });
  await pi.service.start();
});
afterAll(() => pi?.close());
beforeEach(({ onTestFailed }) => onTestFailed(async () => console.log(await pi.service.log())));

it('exports its channels as the user pi, and enables each only at its safe level', async () => {
  await expect.poll(() => Promise.all([duty(0), duty(1)])).toEqual(['0/10000000', '1000000/1000000']);
  const lamp = await pi.header.pwmTimeline(1);
  expect(lamp.filter(({ enabled }) => enabled).map(({ duty }) => duty)).toEqual([1_000_000]);
});

it('may set up a UART under the unit, parity included', async () => {
  await expect
    .poll(() => pi.run('stty -a -F /dev/ttyS0'))
    .toMatch(/speed 19200 baud.*\sparenb -parodd .*cs7 -hupcl cstopb/s);
  expect(await pi.run(`ls -l /proc/${await pi.service.pid()}/fd`)).toContain('/dev/ttyS0');
  expect(await pi.service.log()).not.toContain('ttyS0');
});

it('follows the state, and a new frequency whose period is shorter than the old duty', async () => {
  await pi.publish('ufsm/fan/event', 'start');
  await expect.poll(() => Promise.all([duty(0), duty(1)])).toEqual(['4000000/10000000', '750000/1000000']);
  await pi.header.clearTimeline();
  await pi.put('devices/fan.yaml', fan(25_000));
  await expect.poll(() => duty(0)).toBe('16000/40000');
  expect((await pi.header.pwmTimeline(0)).map(({ duty, period }) => duty / period)).toEqual([0.0016, 0.4]);
  expect(await pi.service.log()).not.toContain('Invalid argument');
});

it('takes back a channel that another program has disabled and unexported', async () => {
  await pi.run('cd /sys/class/pwm/pwmchip0; echo 0 > pwm0/enable; echo 0 > unexport');
  await expect.poll(() => duty(0)).toBe('16000/40000');
});

it('goes safe after a kill though its file is gone', async () => {
  await pi.service.kill('SIGSTOP');
  await pi.run('rm devices/fan.yaml');
  await pi.service.kill('SIGKILL');
  await expect
    .poll(() => Promise.all([duty(0), duty(1)]), { timeout: 600_000 })
    .toEqual(['0/40000', '1000000/1000000']);
});
