import type { YAMLError } from 'yaml';
import { type Place, type Problem, printable } from './problem.js';

export const QUOTE_TEMPLATE = 'text with {{ }} needs quotes here, or YAML reads it as a map: write "{{ ... }}"';
const QUOTE = 'put the whole value in quotes';

/** The likely cause, judged by the line, where the parser's own words would not help. */
function explain({ code, message }: YAMLError, line: string): string {
  if (code === 'TAB_AS_INDENT') return 'a tab is used to indent; YAML allows only spaces';
  if (code === 'MULTIPLE_DOCS') return 'a second document starts here; keep to one a file';
  const unquoted = line.slice(0, 1000).replace(/"[^"]*"|'[^']*'/g, '""');
  const cause = message.charAt(0).toLowerCase() + message.slice(1, 200).replace(/\.$/, '');
  if (/Missing closing ["']/.test(message)) return `${cause.replace(/(["'])quote/, '$1')}; close the quotes`;
  if (unquoted.includes('{{')) return QUOTE_TEMPLATE;
  if (/:\s+[*!@`%&]/.test(unquoted)) return `a value cannot start with *, !, @, %, & or \`; ${QUOTE}`;
  if (/\s\?\s.*\s:\s/.test(unquoted)) return `YAML reads the ":" of "? :" as the end of a key; ${QUOTE}`;
  if (/\{.*\w\s?\[/.test(unquoted)) return `inside { }, YAML reads [ ] as a list; ${QUOTE}`;
  if (code === 'BLOCK_AS_IMPLICIT_KEY') {
    return `a key follows a value; check how the next line is indented or, if the value holds ": ", ${QUOTE}`;
  }
  if (/^\s*(- )?[\w-]+:\S/.test(unquoted)) return 'a space is missing after the colon';
  if (code === 'MULTILINE_IMPLICIT_KEY' || message.startsWith('Implicit map keys')) {
    return 'a key needs a colon and a space after it';
  }
  if (message.startsWith('Flow ') && message.includes('end with')) {
    return `a { or [ before this is not closed; add the missing ${message.endsWith('}') ? '}' : ']'}`;
  }
  return code === 'BAD_INDENT' ? `${cause}; check how this line is indented` : cause;
}

/** One mistake makes the parser stumble several times, so only the first error of a run of lines is kept. */
export function syntaxProblems(
  errors: readonly YAMLError[],
  text: string,
  placeAt: (offset: number) => Required<Place>,
): Problem[] {
  const lines = text.split('\n');
  const tabs = errors.filter(({ code }) => code === 'TAB_AS_INDENT');
  const problems: Problem[] = [];
  let last = -Infinity;
  for (const error of (tabs.length > 0 ? tabs : errors).toSorted((a, b) => a.pos[0] - b.pos[0])) {
    const place = placeAt(error.pos[0]);
    if (place.line > last + (tabs.length > 0 ? 0 : 1)) {
      problems.push({ place, message: printable(explain(error, lines[place.line - 1] ?? '')) });
    }
    last = place.line;
  }
  return problems;
}
