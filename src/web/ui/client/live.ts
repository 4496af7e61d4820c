import { createContext } from 'preact';
import { useContext, useEffect, useRef, useState } from 'preact/hooks';
import type { Address } from '../../../runtime/observe/view.js';
import { getJson, request, Unauthorised, url } from './api.js';

export type Link = 'connecting' | 'live' | 'lost' | 'locked';

/** The daemon speaks every 5 s. A pulled cable gives no error, only silence. */
const SILENCE_MS = 12_000;
const RETRY_MS = 1500;
const LEAST_PAUSE_MS = 200;

/** Follows the daemon's changes. `pulse` grows whenever there may be something new. A hidden tab costs nothing. */
export function useLink({ machine, key }: Partial<Address>): { link: Link; pulse: number } {
  const [link, setLink] = useState<Link>('connecting');
  const [pulse, setPulse] = useState(0);
  const [hidden, setHidden] = useState(document.hidden);
  useEffect(() => {
    const update = (): void => setHidden(document.hidden);
    document.addEventListener('visibilitychange', update);
    return () => document.removeEventListener('visibilitychange', update);
  }, []);

  useEffect(() => {
    if (hidden) return;
    let attempt: AbortController;
    let timer = 0;
    let wanted = true;
    function expectNews(): void {
      clearTimeout(timer);
      timer = window.setTimeout(() => attempt.abort(), SILENCE_MS);
    }
    async function listen(): Promise<void> {
      attempt = new AbortController();
      expectNews();
      // EventSource cannot send a token.
      const response = await request(url('ui/changes', { machine, key }), { signal: attempt.signal });
      const reader = response.ok ? response.body?.getReader() : undefined;
      while (reader !== undefined && !(await reader.read()).done) {
        expectNews();
        setLink('live');
        setPulse((count) => count + 1);
      }
    }
    async function follow(): Promise<void> {
      const error = await listen().catch((cause: unknown) => cause);
      clearTimeout(timer);
      if (!wanted) return;
      setLink(error instanceof Unauthorised ? 'locked' : 'lost');
      if (!(error instanceof Unauthorised)) timer = window.setTimeout(follow, RETRY_MS);
    }
    follow();
    return () => {
      wanted = false;
      clearTimeout(timer);
      attempt.abort();
    };
  }, [machine, key, hidden]);
  return { link, pulse };
}

export interface Fetched<Value> {
  /** The last good answer, which may be to an earlier address. */
  readonly value?: Value;
  readonly error?: string;
}

/**
 * Fetches `address`, and again whenever `version` changes. After each answer it rests for three times as long as that
 * took, so that an open page can never keep the daemon busy. Without an address it waits for one.
 */
export function useFetched<Value>(address: string | undefined, version: unknown): Fetched<Value> {
  const [fetched, setFetched] = useState<Fetched<Value>>({});
  const refresh = useRef(() => {});
  useEffect(() => {
    const ended = new AbortController();
    let busy = false;
    let stale = false;
    refresh.current = async (): Promise<void> => {
      stale = true;
      if (busy) return;
      busy = true;
      while (stale && address !== undefined && !ended.signal.aborted) {
        stale = false;
        const began = performance.now();
        let pause = LEAST_PAUSE_MS;
        try {
          setFetched({ value: await getJson<Value>(address, ended.signal) });
        } catch (error) {
          if (ended.signal.aborted) return;
          setFetched(({ value }) => ({ value, error: error instanceof Error ? error.message : `${error}` }));
          stale = !(error instanceof Unauthorised);
          pause = 2 * RETRY_MS;
        }
        const rest = Math.min(Math.max(pause, 3 * (performance.now() - began)), SILENCE_MS);
        await new Promise((resolve) => setTimeout(resolve, rest));
      }
      busy = false;
    };
    return () => ended.abort();
  }, [address]);
  useEffect(() => void refresh.current(), [address, version]);
  return fetched;
}

/** How far the daemon's clock is ahead of this one, in milliseconds. */
export const Skew = createContext(0);

/** The daemon's time. The component is drawn again every second. */
export function useNow(): number {
  const [, tick] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => tick(Date.now()), 1000);
    return () => clearInterval(timer);
  }, []);
  return Date.now() + useContext(Skew);
}
