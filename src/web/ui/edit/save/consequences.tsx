import type { ComponentChildren } from 'preact';

export function Consequences({ sentences }: { sentences: readonly string[] }): ComponentChildren {
  return (
    sentences.length > 0 && (
      <section class="consequences" aria-label="What will happen">
        <h3>What will happen</h3>
        <ul>
          {sentences.map((sentence) => (
            <li key={sentence}>{sentence}</li>
          ))}
        </ul>
      </section>
    )
  );
}
