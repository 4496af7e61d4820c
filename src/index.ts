export type { DaemonOptions } from './cli/daemon-options.js';
export { type Daemon, startDaemon } from './cli/library.js';
export * from './device/authoring.js';
export { findProbes, readDs18b20 } from './hardware/ds18b20.js';
export type { Reply, StateMessage } from './runtime/view.js';
