import type { ComponentChildren } from 'preact';
import { type Draft, useDraft } from '../draft/draft.js';
import { sourceOf } from '../yaml/edit.js';
import { EditRefused, valueAt } from '../yaml/source.js';
import { useBlueprints } from './blueprint-list.js';
import { BlueprintFields } from './form/blueprint-form.js';

/** Whether the text is a device made from a blueprint. It need not be whole YAML, so the answer holds while one types. */
export const usesBlueprint = (text: string): boolean =>
  /^["']?use["']?\s*:/m.test(text) && /^\uFEFF?["']?name["']?\s*:/m.test(text);

function usedBy(text: string): string | EditRefused {
  try {
    return String(valueAt(sourceOf(text).value, ['use'])).replace(/^\.\//, '');
  } catch (error) {
    if (error instanceof EditRefused) return error;
    throw error;
  }
}

/** The form of a device that is made from a blueprint, beside its text. */
export function FormPanel({ draft }: { draft: Draft }): ComponentChildren {
  useDraft(draft);
  const { value: list, error } = useBlueprints();
  const used = usedBy(draft.text);
  if (typeof used !== 'string') return <p class="empty">The form is back once line {used.line} is YAML again.</p>;
  if (list === undefined) return <p class="empty">{error}</p>;
  const form = list.blueprints.find(({ name }) => name === used);
  if (form === undefined)
    return <p class="empty">“{used}” has no form. Only the blueprints of ufsm and of the device folder have one.</p>;
  return (
    <section class="panel blueprint-form" aria-label="Form">
      <p class="muted">{form.description}</p>
      <BlueprintFields draft={draft} form={form} located={list.located} strict />
    </section>
  );
}
