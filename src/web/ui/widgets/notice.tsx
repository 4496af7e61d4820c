import type { ComponentChildren } from 'preact';
import { useEffect, useState } from 'preact/hooks';

const SHOWN_MS = 6000;

let show: ((notice: { readonly text: string }) => void) | undefined;

/** Says that something was done. It outlasts a change of page. */
export const announce = (text: string): void => show?.({ text });

/** It is always in the page, so that a screen reader announces its changes. */
export function Announcement(): ComponentChildren {
  const [notice, setNotice] = useState<{ readonly text: string }>();
  show = setNotice;
  useEffect(() => {
    const timer = setTimeout(() => setNotice(undefined), SHOWN_MS);
    return () => clearTimeout(timer);
  }, [notice]);
  return (
    <p class={notice && 'announcement'} aria-live="polite">
      {notice?.text}
    </p>
  );
}
