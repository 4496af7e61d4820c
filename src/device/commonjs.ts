import { createRequire } from 'node:module';

interface CommonJsPackages {
  '@nats-io/jetstream': typeof import('@nats-io/jetstream');
  '@nats-io/transport-node': typeof import('@nats-io/transport-node');
  acorn: typeof import('acorn');
  commander: typeof import('commander');
  croner: typeof import('croner');
  esbuild: typeof import('esbuild');
  libsql: typeof import('libsql');
  'libsql/promise': typeof import('libsql/promise');
  mqtt: typeof import('mqtt');
  'mqtt-packet': typeof import('mqtt-packet');
  pino: typeof import('pino');
  suncalc: typeof import('suncalc');
  ws: typeof import('ws');
  yaml: typeof import('yaml');
}

/**
 * Loads a CommonJS package. To `import` one, Node would scan it for exports with a lexer that takes 7 MiB for good.
 * Types still come from `import type`.
 */
export const requirePackage: <Name extends keyof CommonJsPackages>(name: Name) => CommonJsPackages[Name] =
  createRequire(import.meta.url);
