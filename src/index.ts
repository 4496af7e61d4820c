export * from './device/authoring.js';
export { findProbes, readDs18b20 } from './hardware/ds18b20.js';
