import type { ComponentChildren } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import type { Field } from '../../../device/shape.js';
import type { MachineView } from '../../../runtime/observe/view.js';
import { forgetSecrets, submitting, useSender } from '../client/send.js';
import { FieldInput, readField } from '../widgets/field.js';
import { show } from '../widgets/format.js';
import { Panel } from '../widgets/panel.js';
import { Outcome } from '../widgets/verdict.js';

export const isEmpty = (value: unknown): boolean =>
  value === undefined || value === '' || (typeof value === 'object' && Object.keys(value ?? {}).length === 0);

export function Value({ value, unit }: { value: unknown; unit: string | undefined }): ComponentChildren {
  if (isEmpty(value)) return <span class="value muted">–</span>;
  return (
    <span class="value">
      {show(value)}
      {unit && <small> {unit}</small>}
    </span>
  );
}

function Setting({ field, view }: { field: Field; view: MachineView }): ComponentChildren {
  const { reply, send } = useSender('events');
  // The value as it was when editing began, so that a change from elsewhere cannot overwrite what is being typed.
  const [editing, setEditing] = useState<{ readonly initial: unknown }>();
  const holder = useRef<HTMLElement>(null);
  const touched = useRef(false);
  useEffect(() => {
    touched.current ||= editing !== undefined;
    if (touched.current) holder.current?.querySelector<HTMLElement>('input, select, button')?.focus();
  }, [editing]);

  const required = { ...field, required: true, default: undefined };
  const submit = submitting(async (values, form) => {
    forgetSecrets(form);
    const answer = await send(view, { event: `set_${field.name}`, data: { value: readField(required, values) } });
    if (answer?.ok) setEditing(undefined);
  });
  const value = view.data[field.name];
  return (
    <dd ref={holder} class={editing && 'editing'}>
      {editing === undefined ? (
        <button
          type="button"
          class="edit"
          title={`Change ${field.name}`}
          onClick={() => setEditing({ initial: value })}
        >
          <Value value={value} unit={field.unit} />
        </button>
      ) : (
        <form onSubmit={submit} onKeyDown={({ key }) => key === 'Escape' && setEditing(undefined)}>
          <FieldInput field={required} initial={editing.initial} />
          <button type="submit" class="primary">
            Set
          </button>
          <button type="button" onClick={() => setEditing(undefined)}>
            Cancel
          </button>
          <Outcome reply={reply?.ok ? undefined : reply} />
        </form>
      )}
    </dd>
  );
}

export function Data({ fields, view }: { fields: readonly Field[]; view: MachineView }): ComponentChildren {
  return (
    <Panel title="Data">
      <dl class="data">
        {fields.map((field) => (
          <div key={field.name}>
            <dt title={field.description}>{field.name}</dt>
            {field.settable ? (
              <Setting field={field} view={view} />
            ) : (
              <dd>
                <Value value={view.data[field.name]} unit={field.unit} />
              </dd>
            )}
          </div>
        ))}
      </dl>
    </Panel>
  );
}
