import type { ComponentChildren } from 'preact';

/** How to turn editing on, wherever ufsm runs. */
export function EditingOff({ title }: { title: string }): ComponentChildren {
  return (
    <section class="panel first-steps" aria-label={title}>
      <h1>{title}</h1>
      <p>To make and change automations on this page, turn editing on and start ufsm again.</p>
      <dl class="data">
        <div>
          <dt>In a shell</dt>
          <dd>
            <code>ufsm run devices --edit</code>
          </dd>
        </div>
        <div>
          <dt>In Docker</dt>
          <dd>
            <code>UFSM_EDIT=true</code>
          </dd>
        </div>
        <div>
          <dt>In Home Assistant</dt>
          <dd>
            the app's option <code>edit</code>
          </dd>
        </div>
      </dl>
      <p class="muted">
        Or write the files yourself: <code>ufsm init</code> makes a first one, and <code>ufsm check</code> says what is
        wrong with one.
      </p>
    </section>
  );
}
