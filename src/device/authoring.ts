export { z } from 'zod';
export type { Answer, StateObject } from '../core/answer.js';
export { uEventHandler } from '../core/handler.js';
export { type DeviceSpec, defineDevice } from './define.js';
export type { DataOf, EventOf, StepOf } from './define-fields.js';
export type { Step } from './step.js';
