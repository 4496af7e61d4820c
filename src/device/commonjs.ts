import { createRequire } from 'node:module';

interface CommonJsPackages {
  '@nats-io/jetstream': typeof import('@nats-io/jetstream');
  '@nats-io/transport-node': typeof import('@nats-io/transport-node');
  acorn: typeof import('acorn');
  aedes: typeof import('aedes');
  commander: typeof import('commander');
  croner: typeof import('croner');
  'csv-parse': typeof import('csv-parse');
  'csv-parse/sync': typeof import('csv-parse/sync');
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

/** Found from the package's root, so that it is the same folder from src/ and from dist/. */
export const BUNDLES = new URL('../../dist/packages/', import.meta.url);
/** These have a binary for each system, so npm installs them. `scripts/packages.mjs` bundles the others. */
const INSTALLED = /^(esbuild|libsql)\b/;

const require = createRequire(BUNDLES);

/**
 * Loads a CommonJS package. To `import` one, Node would scan it for exports with a lexer that takes 7 MiB for good.
 * Types still come from `import type`.
 */
export const requirePackage = <Name extends keyof CommonJsPackages>(name: Name): CommonJsPackages[Name] =>
  require(INSTALLED.test(name) ? name : `./${name.replace('@', '').replaceAll('/', '-')}.js`);
