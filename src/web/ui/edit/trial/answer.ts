import { useEffect, useState } from 'preact/hooks';
import { writeJson } from '../../../../expression/json.js';
import { postJson, reasonOf } from '../../client/api.js';

export interface PostedAnswer<Body, Value> {
  /** The last good answer, which may be to an earlier body. */
  readonly good?: { readonly body: Body; readonly value: Value };
  /** Why the present body has none. */
  readonly failure?: string;
  readonly busy: boolean;
}

/** Posts `body` whenever it changes, and drops the request before. Without one, the last answer stays. */
export function usePosted<Body, Value>(address: string, body: Body | undefined): PostedAnswer<Body, Value> {
  const [state, setState] = useState<Omit<PostedAnswer<Body, Value>, 'busy'> & { readonly sent?: string }>({});
  const sent = body && writeJson(body);
  useEffect(() => {
    if (body === undefined) return;
    const dropped = new AbortController();
    postJson<Value>(address, body, dropped.signal).then(
      (value) => dropped.signal.aborted || setState({ good: { body, value }, sent }),
      (error) => dropped.signal.aborted || setState(({ good }) => ({ good, failure: reasonOf(error), sent })),
    );
    return () => dropped.abort();
  }, [address, sent]);
  const busy = sent !== undefined && sent !== state.sent;
  return { good: state.good, failure: busy ? undefined : state.failure, busy };
}
