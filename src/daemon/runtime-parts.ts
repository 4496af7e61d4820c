import { outputPorts } from '../adapters/outputs/start.js';
import { sendThrough } from '../adapters/senders.js';
import { startSource } from '../adapters/sources/start.js';
import { FaultSummary } from '../adapters/status/fault-summary.js';
import { FaultsTopic } from '../adapters/status/faults-topic.js';
import { answerRollCalls } from '../adapters/status/roll-call.js';
import type { Clock } from '../core/clock.js';
import type { BrokenFile } from '../device/problem.js';
import type { RuntimeOptions } from '../runtime/assemble.js';
import type { HomeConnection } from '../runtime/ports/home-assistant.js';
import type { Logger } from '../runtime/ports/logger.js';
import type { Runtime } from '../runtime/runtime.js';
import { CLOCK_LOOKOUT } from '../runtime/wall-clock.js';
import { bootId } from './boot.js';
import type { DaemonOptions } from './options.js';
import { stallMarksIn } from './stall-marks.js';
import type { Stops } from './stops.js';
import { VERSION } from './version.js';

async function homeAssistantOf(
  { homeassistantUrl: url, homeassistantToken: token }: DaemonOptions,
  clock: Clock,
  log: Logger,
): Promise<HomeConnection | undefined> {
  if (!url) return undefined;
  const { apiEndpoint } = await import('../adapters/home-assistant/api/endpoint.js');
  const { ApiConnection } = await import('../adapters/home-assistant/api/connection.js');
  return new ApiConnection(apiEndpoint(url, token), clock, log);
}

/** What joins one runtime to the real world, but for its store and its broker. */
export async function realPorts(
  options: DaemonOptions,
  clock: Clock,
  log: Logger,
): Promise<Omit<RuntimeOptions, 'store' | 'transport'>> {
  const { data = '.ufsm', prefix = 'ufsm', sysfs, limits } = options;
  return {
    clock,
    log,
    prefix,
    limits,
    stalls: data.toLowerCase() === 'none' ? undefined : stallMarksIn(data),
    boot: bootId(),
    ...outputPorts({ sysfs }),
    sendRequest: sendThrough(),
    homeAssistant: await homeAssistantOf(options, clock, log),
    startSource: (host) => startSource(host, { sysfs }),
    vet: async (device) => device.failsafe && (await import('../tools/failsafe/vet.js')).vetFor(device, clock, log),
  };
}

export interface ObserverOptions {
  readonly runtime: Runtime;
  /** By which the broker knows the runtime. */
  readonly id: string;
  readonly options: DaemonOptions;
  readonly log: Logger;
  readonly brokenFiles: () => readonly BrokenFile[];
}

/** Starts what tells others about a runtime that is up: its faults, Home Assistant's discovery and ROS. */
export async function startObservers(
  { runtime, id, options, log, brokenFiles }: ObserverOptions,
  stops: Stops,
): Promise<{ faults: FaultSummary; faultsTopic: FaultsTopic }> {
  // A flush notices a wall clock that was set, which nothing else would in a quiet house. It writes nothing otherwise.
  const lookout = setInterval(() => runtime.flush(), CLOCK_LOOKOUT);
  stops.push(() => clearInterval(lookout));
  const faults = new FaultSummary(runtime);
  const faultsTopic = new FaultsTopic(runtime, faults, id, brokenFiles);
  faults.start(() => faultsTopic.changed());
  faultsTopic.start();
  stops.push(() => faultsTopic.stop());
  if (options.broker !== undefined) stops.push(answerRollCalls(runtime, id, faultsTopic));
  if (options.homeassistant) {
    const { startHomeAssistant } = await import('../adapters/home-assistant/discovery.js');
    const discoveryPrefix = options.homeassistantPrefix;
    const discovery = startHomeAssistant({ runtime, id, log, version: VERSION, discoveryPrefix });
    stops.push(() => discovery.stop());
  }
  if (options.ros !== undefined) {
    const ros = (await import('../adapters/ros/ros.js')).startRos({ runtime, url: options.ros, log });
    stops.push(() => ros.stop());
  }
  return { faults, faultsTopic };
}
