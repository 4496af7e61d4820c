import { readFileSync } from 'node:fs';
import { userInfo } from 'node:os';
import { fileURLToPath } from 'node:url';
import { START_STALL } from './notify.js';

export interface UnitOptions {
  /** The absolute path of the folder that holds `devices`. */
  readonly folder: string;
  /** Default: whoever runs this, also through sudo. */
  readonly user?: string;
  readonly node?: string;
  /** The path of the ufsm command. */
  readonly cli?: string;
  /** Default: those of gpio, input, i2c, dialout and video that exist. A group that does not stops a unit from starting. */
  readonly groups?: readonly string[];
}

function hardwareGroups(): string[] {
  try {
    const groups = readFileSync('/etc/group', 'utf8').split('\n');
    return ['gpio', 'input', 'i2c', 'dialout', 'video'].filter((name) =>
      groups.some((line) => line.startsWith(`${name}:`)),
    );
  } catch {
    return [];
  }
}

/** Settings differ in how they unquote, so what would need it is refused. */
function literal(text: string): string {
  if (/[\p{Cc}"\\$]|^\s|\s$/u.test(text)) {
    const rule = 'a quote, a backslash, a $, a control character or a space at either end';
    throw new Error(`a systemd unit cannot hold ${JSON.stringify(text)}; use a name without ${rule}`);
  }
  return text.replaceAll('%', '%%');
}

/**
 * Waits while the clock is about to be set, up to a minute after the boot. So a restart does not wait, nor does a
 * computer with NTP turned off. systemd turns $$ into $.
 */
const AWAIT_CLOCK = [
  'while [ "$$(cut -d. -f1 /proc/uptime)" -lt 60 ]',
  '&& [ "$$(timeout 15 timedatectl show -p NTP -p NTPSynchronized --value 2>&- | xargs)" = "yes no" ];',
  'do sleep 1; done',
].join(' ');

/** A unit that runs the daemon in `folder`, able to write nowhere else. */
export function systemdUnit({
  folder,
  user = process.env.SUDO_USER || userInfo().username,
  node = process.execPath,
  cli = fileURLToPath(new URL('../main.js', import.meta.url)),
  groups = hardwareGroups(),
}: UnitOptions): string {
  return `# Install it with:
#   ufsm init --systemd | sudo tee /etc/systemd/system/ufsm.service
#   sudo systemctl enable --now ufsm
# Settings and passwords (UFSM_BROKER=...) go in /etc/ufsm.env. The log: journalctl -u ufsm

[Unit]
Description=ufsm state machines
# Not network-online.target: local sensors and outputs must not wait for the network.
# At a shutdown, a broker or NATS server on this computer must outlast the daemon, to pass on the safe levels.
After=network.target mosquitto.service nats-server.service
# However often it fails, it is started again.
StartLimitIntervalSec=0

[Service]
Type=notify
# The daemon speaks through systemd-notify, a child process.
NotifyAccess=all
User=${literal(user)}
SupplementaryGroups=${groups.map(literal).join(' ')}
WorkingDirectory=${literal(folder)}
EnvironmentFile=-/etc/ufsm.env
# A Pi has no clock. Not After=time-sync.target, which either waits for nothing or, offline, for ever.
ExecStartPre=-/bin/sh -c '${AWAIT_CLOCK}'
ExecStart="${literal(node)}" "${literal(cli)}" run
# However the daemon ends, this sets its outputs to their safe levels.
ExecStopPost=-"${literal(node)}" "${literal(cli)}" safe
# A start may take longer, as long as its event loop turns.
TimeoutStartSec=${START_STALL / 1000}
# Keep it above --handler-timeout, for which a device's code may hold the event loop.
WatchdogSec=60
# Not SIGABRT: the outputs would wait for a core dump.
WatchdogSignal=SIGKILL
Restart=always
RestartSec=1
# Only the daemon gets SIGTERM, so that it can put its outputs to their safe levels.
KillMode=mixed
# For the daemon, and again for the command after it. Keep it above UFSM_SAFE_WITHIN.
TimeoutStopSec=45

ProtectSystem=strict
ProtectHome=read-only
ReadWritePaths="${literal(folder)}"
# Remove the next line to edit devices in the browser, with UFSM_EDIT.
ReadOnlyPaths="-${literal(folder)}/devices"
# PWM is set in sysfs, which ProtectKernelTunables makes read-only.
ReadWritePaths=-/sys/class/pwm -/sys/devices
PrivateTmp=yes
UMask=0077

# Add a line for any other device that a command sensor opens, such as char-spi.
DevicePolicy=closed
DeviceAllow=char-gpiochip rw
DeviceAllow=char-input r
DeviceAllow=char-i2c rw
# Serial ports. ttyACM, ttyUSB and ttyAMA go by number, as a name counts only if its driver is loaded at the start.
DeviceAllow=char-ttyS rw
DeviceAllow=char-166 rw
DeviceAllow=char-188 rw
DeviceAllow=char-204 rw
# For vcgencmd, newest first.
DeviceAllow=/dev/vcio_gencmd rw
DeviceAllow=/dev/vcio rw
DeviceAllow=/dev/vchiq rw

# Left out: MemoryDenyWriteExecute stops Node, PrivateDevices hides GPIO, ProcSubset hides the host's readings.
NoNewPrivileges=yes
CapabilityBoundingSet=${user === 'root' ? 'CAP_DAC_OVERRIDE' : ''}
ProtectKernelTunables=yes
ProtectKernelModules=yes
ProtectKernelLogs=yes
ProtectControlGroups=yes
ProtectClock=yes
ProtectHostname=yes
ProtectProc=invisible
RestrictAddressFamilies=AF_UNIX AF_INET AF_INET6 AF_NETLINK
RestrictNamespaces=yes
RestrictRealtime=yes
RestrictSUIDSGID=yes
LockPersonality=yes
SystemCallFilter=@system-service @pkey
SystemCallErrorNumber=EPERM

[Install]
WantedBy=multi-user.target
`;
}
