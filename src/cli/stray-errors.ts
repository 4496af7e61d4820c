import { fileURLToPath } from 'node:url';
import { toError } from '../core/outcome.js';
import type { Running } from '../daemon/start.js';
import { isDeviceStack, watchdogOf, withSourcePlaces } from '../device/load/typescript/stack.js';
import type { Watchdog } from '../device/watchdog/watchdog.js';

const OWN_CODE = new URL('..', import.meta.url);
/** The one library that runs callbacks of its own and is not bundled into that folder. */
const OWN_PACKAGES = /node_modules[\\/]libsql[\\/]/;

const isOwn = (stack: string): boolean =>
  stack.includes(OWN_CODE.href) || stack.includes(fileURLToPath(OWN_CODE)) || OWN_PACKAGES.test(stack);

/** The devices that an error may come from, if its stack names no device's file. */
function suspects(thrown: unknown, daemon: Running | undefined): Watchdog[] {
  const withCode = [...(daemon?.runtime.devices.values() ?? [])].flatMap(({ watchdog }) => watchdog ?? []);
  // ufsm throws nothing but errors.
  if (!(thrown instanceof Error)) return withCode;
  const stack = thrown.stack ?? '';
  const importing = withCode.filter(({ packages }) => packages.length > 0);
  const named = importing.filter(({ packages }) =>
    packages.some((url) => stack.includes(/node_modules\/(@[^/]+\/)?[^/]+\//.exec(url)?.[0] ?? url)),
  );
  return isOwn(stack) ? [] : named.length > 0 ? named : importing;
}

/** An error that nothing caught is the fault of the device whose code it comes from. One of ufsm's own ends the process. */
export function handleStrayErrors(starting: Promise<Running>): void {
  let daemon: Running | undefined;
  const started = starting.then(
    (running) => {
      daemon = running;
    },
    () => {},
  );
  const report = (thrown: unknown, what: string): void => {
    const { message, stack = '' } = toError(thrown);
    const [only, another] = isDeviceStack(stack) ? [watchdogOf(stack)] : suspects(thrown, daemon);
    if (another === undefined && only?.blame(thrown)) return;
    daemon?.log.error({ stack: withSourcePlaces(stack) }, `${what}: ${message}`);
  };
  process.on('uncaughtException', (thrown) => {
    const { message, stack = message } = toError(thrown);
    if (isDeviceStack(stack) || suspects(thrown, daemon).length > 0) {
      void started.then(() => report(thrown, "A callback in a device's code failed"));
      return;
    }
    console.error(thrown);
    process.exit(1);
  });
  process.on('unhandledRejection', (reason) => {
    void started.then(() => report(reason, 'A promise was rejected and nothing awaited it'));
  });
}
