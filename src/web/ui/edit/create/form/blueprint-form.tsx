import type { ComponentChildren } from 'preact';
import { useId, useState } from 'preact/hooks';
import type { BlueprintForm, FormField } from '../../../../../device/blueprints/form.js';
import type { Draft } from '../../draft/draft.js';
import { sourceOf } from '../../yaml/edit.js';
import { EditRefused, valueAt, type YamlPath, type YamlValue } from '../../yaml/source.js';
import { Control, titleOf } from './control.js';
import { holdsTag, isYaml, pathOfMessage, unlessDefault, withValueAt } from './device-text.js';

const LOCATION: FormField = {
  name: 'location',
  type: 'location',
  required: false,
  example: undefined,
  description: 'Where your home is, for sunrise and sunset.',
};

export interface FieldMessage {
  readonly text: string;
  /** It stops a save. */
  readonly bad: boolean;
}

interface FormRowProps {
  readonly title: string;
  readonly description?: string;
  /** Beside the title. */
  readonly aside?: string;
  readonly messages: readonly FieldMessage[];
  readonly children: ComponentChildren;
}

export function FormRow({ title, description, aside, messages, children }: FormRowProps): ComponentChildren {
  const id = useId();
  const isBad = messages.some(({ bad }) => bad);
  return (
    <fieldset
      class={isBad ? 'param invalid' : 'param'}
      aria-label={`${title} setting`}
      aria-describedby={`${id}-about ${id}-messages`}
    >
      <div id={`${id}-about`}>
        <strong>{title}</strong> <span class="about">{aside}</span>
        <p class="about">{description}</p>
      </div>
      <div>
        {children}
        <div id={`${id}-messages`} aria-live="polite">
          {messages.map(({ text, bad }) => (
            <p key={text} class={bad ? 'field-message bad' : 'field-message idle'}>
              {text}
            </p>
          ))}
        </div>
      </div>
    </fieldset>
  );
}

const MISSING = /^the parameter "\w+" .* is missing/;
const SECRET_ADVISED = 'Typed here, it is in the file as plain text. A !secret can only be added on the disk.';
const SECRET_TYPED = 'A !secret can only be added on the disk. Here, these very words would be the value.';

function secretMessages({ description }: FormField, value: YamlValue | undefined): FieldMessage[] {
  if (JSON.stringify(value)?.includes('"!secret')) return [{ text: SECRET_TYPED, bad: true }];
  return description?.includes('!secret') ? [{ text: SECRET_ADVISED, bad: false }] : [];
}

const sentence = (message: string): string =>
  message.replace(/^[a-z](?=[a-z]* )/, (letter) => letter.toUpperCase()).replace(/(?<![.?!])$/, '.');

/** The messages of the draft's last check, each with the path that it is about. */
function messagesOf(
  draft: Draft,
  paths: readonly YamlPath[],
): (FieldMessage & { path?: YamlPath; missing: boolean })[] {
  const { text, answer } = draft.latest ?? {};
  if (text === undefined || answer === undefined || !isYaml(text)) return [];
  const all = [
    ...[...answer.problems, ...answer.refusals].map((one) => ({ ...one, bad: true })),
    ...answer.findings.map((one) => ({ ...one, bad: false })),
  ];
  return all.flatMap(({ bad, ...problem }) => {
    const path = problem.file === draft.name ? pathOfMessage(text, paths, problem) : undefined;
    const at = (whole: string): string | undefined => path && JSON.stringify(valueAt(sourceOf(whole).value, path));
    // What was said of an earlier value is not about this one.
    if (at(text) !== at(draft.text)) return [];
    const missing = MISSING.test(problem.message) || (path?.[0] === 'location' && at(text) === undefined);
    const said = sentence(problem.message.replace(/ \(blueprint \S+\)$/, ''));
    return { path, bad, missing, text: missing ? 'This is needed.' : said };
  });
}

interface BlueprintFieldsProps {
  readonly draft: Draft;
  readonly form: BlueprintForm;
  /** Whether the daemon has a location of its own. */
  readonly located: boolean;
  /** Whether a parameter that is still missing is shown as a mistake. */
  readonly strict: boolean;
}

/** A field for each parameter. It reads the draft's text and writes into it, and keeps no values of its own. */
export function BlueprintFields({ draft, form, located, strict }: BlueprintFieldsProps): ComponentChildren {
  const [refused, setRefused] = useState<{ name: string; text: string; why: string }>();
  const { value: whole } = sourceOf(draft.text);
  const params = form.params.map((field) => ({ field, path: ['with', field.name] }));
  const place = { field: LOCATION, path: ['location'] };
  const messages = messagesOf(
    draft,
    [...params, place].map(({ path }) => path),
  );
  const [placed, setPlaced] = useState(false);
  if (!placed && (valueAt(whole, place.path) !== undefined || messages.some(({ path }) => path === place.path)))
    setPlaced(true);
  const isAlways = !located && /needs a location/.test(form.description ?? '');

  function row({ field, path }: (typeof params)[number]): ComponentChildren {
    const title = titleOf(field.name);
    const value = valueAt(whole, path);
    function write(next: YamlValue | undefined): void {
      try {
        draft.setText(withValueAt(draft.text, form, path, unlessDefault(field, next)));
      } catch (error) {
        if (!(error instanceof EditRefused)) throw error;
        setRefused({ name: field.name, text: draft.text, why: `${error.message} Change it in the text.` });
      }
    }
    const isSecret = holdsTag(draft.text, path);
    const own: FieldMessage[] = [
      ...messages.filter((message) => message.path === path && (strict || !message.missing)),
      ...(refused?.name === field.name && refused.text === draft.text ? [{ text: refused.why, bad: true }] : []),
      ...(isSecret ? [] : secretMessages(field, value)),
    ];
    const isOptional = !field.required && field.default === undefined && field !== LOCATION;
    return (
      <FormRow
        key={path.join()}
        title={title}
        description={field.description}
        aside={isOptional ? 'optional' : undefined}
        messages={own}
      >
        {isSecret ? (
          <p class="muted">This has a secret in it, and is changed on the disk.</p>
        ) : (
          !(field.nullable && value === null) && <Control field={field} label={title} value={value} change={write} />
        )}
        {field.nullable && !isSecret && (
          <label class="none">
            <input
              type="checkbox"
              aria-label={`No ${title}`}
              checked={value === null}
              onChange={() => write(value === null ? undefined : null)}
            />
            None
          </label>
        )}
      </FormRow>
    );
  }

  const needed = [...params.filter(({ field }) => field.required), ...(isAlways ? [place] : [])];
  // A location that turns out to be needed comes last, so that no field moves.
  const rest = [...params.filter(({ field }) => !field.required), ...(placed && !isAlways ? [place] : [])];
  // Warnings of no one field are shown with the check, before a save.
  const general = messages.filter(({ path, missing, bad }) => path === undefined && bad && !missing);
  return (
    <>
      {needed.map(row)}
      {rest.length > 0 && <h2 class="form-heading">More settings</h2>}
      {rest.map(row)}
      <div aria-live="polite">
        {general.map(({ text }) => (
          <p key={text} class="outcome bad invalid" tabIndex={-1}>
            {text}
          </p>
        ))}
      </div>
    </>
  );
}
