import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';

interface DialogProps {
  readonly title: string;
  onClose(): void;
  /** The buttons, which stay in view while the rest scrolls. */
  readonly actions?: ComponentChildren;
  readonly children: ComponentChildren;
}

/** A modal dialog, open for as long as it is drawn. Escape closes it, and the focus returns to where it was. */
export function Dialog({ title, onClose, actions, children }: DialogProps): ComponentChildren {
  const element = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => {
    const dialog = element.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  function cancel(event: Event): void {
    event.preventDefault();
    onClose();
  }
  return (
    <dialog ref={element} class="dialog" aria-label={title} onCancel={cancel}>
      <h2>{title}</h2>
      <div class="dialog-body">{children}</div>
      {actions && <div class="dialog-actions">{actions}</div>}
    </dialog>
  );
}
