import type { Source, SourceHost } from '../../runtime/ports/source.js';
import { INPUT_KINDS, type InputKind } from './registry.js';

/** Starts the source of `host.input`. Only the code for its kind is loaded. */
export async function startSource(
  host: SourceHost,
  { sysfs = '/sys' }: { readonly sysfs?: string } = {},
): Promise<Source | undefined> {
  const { source } = host.input;
  const kind: InputKind = INPUT_KINDS[source.kind];
  return kind.start?.(host, source, { sysfs });
}
