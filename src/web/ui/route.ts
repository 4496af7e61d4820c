import { useEffect, useState } from 'preact/hooks';
import type { Address } from '../../runtime/observe/view.js';

/** What the page's address names: a machine, a page for editing, or with neither the overview. */
export interface PageAddress extends Partial<Address> {
  readonly editing?: 'new' | 'files' | 'file';
  readonly file?: string;
  /** What a new automation is made from. */
  readonly blueprint?: string;
}

const encode = (text: string): string => new URLSearchParams({ '': text }).toString().slice(1);

/** Unlike decodeURIComponent, this does not throw on an address that was typed with a stray %. */
const decode = (text: string): string => new URLSearchParams(`text=${text}`).get('text') ?? '';

export function hrefOf({ machine, key }: Address): string {
  return `#/${machine}${key === undefined ? '' : `/${encode(key)}`}`;
}

// Only a machine's address starts with a slash, so a machine may be called "new" or "files".
export const NEW_HREF = '#new';
export const newHref = (blueprint: string): string => `#new/${encode(blueprint).replaceAll('%2F', '/')}`;
export const FILES_HREF = '#files';
export const editHref = (file: string): string => `#edit/${encode(file).replaceAll('%2F', '/')}`;

export function addressOf(hash: string): PageAddress {
  if (hash === NEW_HREF) return { editing: 'new' };
  if (hash.startsWith(`${NEW_HREF}/`)) return { editing: 'new', blueprint: decode(hash.slice(NEW_HREF.length + 1)) };
  if (hash === FILES_HREF) return { editing: 'files' };
  const [, file] = /^#edit\/(.+)$/.exec(hash) ?? [];
  if (file !== undefined) return { editing: 'file', file: decode(file) };
  const [, machine, key = ''] = /^#\/([^/]+)\/?(.*)$/.exec(hash) ?? [];
  return { machine, key: decode(key) || undefined };
}

export function useRoute(): PageAddress {
  const [hash, setHash] = useState(location.hash);
  useEffect(() => {
    const update = (): void => setHash(location.hash);
    addEventListener('hashchange', update);
    return () => removeEventListener('hashchange', update);
  }, []);
  return addressOf(hash);
}
