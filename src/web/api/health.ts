import type { Gateway } from './gateway/gateway.js';

/** Served without a token, so it holds no cause: a store's error names a path. */
export interface PublicHealth {
  readonly ok: boolean;
  readonly broker: boolean;
  readonly store: boolean;
}

export function healthOf(gateway: Gateway): PublicHealth {
  const { broker: connected, sending, storeError } = gateway.health();
  const broker = connected && sending;
  const store = storeError === undefined;
  return { ok: broker && store, broker, store };
}
