import { useEffect, useState } from 'preact/hooks';
import type { BlueprintList } from '../../../api/edit/hardware/blueprints.js';
import { getJson, reasonOf } from '../../client/api.js';
import type { Fetched } from '../../client/live.js';

const RETRY_MS = 3000;

/** The last answer, so that the next page can be drawn at once. */
let known: BlueprintList | undefined;

export function useBlueprints(): Fetched<BlueprintList> {
  const [fetched, setFetched] = useState<Fetched<BlueprintList>>({ value: known });
  useEffect(() => {
    const gone = new AbortController();
    async function ask(): Promise<void> {
      try {
        known = await getJson<BlueprintList>('ui/edit/blueprints', gone.signal);
        setFetched({ value: known });
      } catch (error) {
        if (gone.signal.aborted) return;
        setFetched({ value: known, error: `The blueprints cannot be listed: ${reasonOf(error)}. Trying again…` });
        setTimeout(ask, RETRY_MS);
      }
    }
    ask();
    return () => gone.abort();
  }, []);
  return fetched;
}
