import { pathExpression } from './offer.js';

/** What a Jinja template gives, as an expression: a value, or one of two words by a test. */
export type TemplateMeaning =
  { readonly value: string } | { readonly test: string; readonly yes: string; readonly no: string };

const TOKEN = /\s*(\d+(?:\.\d+)?|[A-Za-z_]\w*|'[^'\\]*'|"[^"\\]*"|[=!<>]=|[.[\]()|,*/+<>-])/y;
const CHOICE = /^\{%-?\s*if\s(.+?)-?%\}([^{}]*)\{%-?\s*else\s*-?%\}([^{}]*)\{%-?\s*endif\s*-?%\}$/s;

class NotCommon extends Error {}

/** An expression. `joined` is true if an operator holds it together, so that it needs brackets inside another. */
interface TemplateTerm {
  readonly text: string;
  readonly joined?: boolean;
  readonly isTest?: boolean;
  /** Its value, if it is text in quotes. */
  readonly word?: string;
}

const inner = ({ text, joined }: TemplateTerm): string => (joined ? `(${text})` : text);
const asTest = (term: TemplateTerm): string => (term.isTest ? term.text : `bool(${term.text})`);

/** Reads the few forms that hardware uses. It only rewrites text: nothing of a template is ever run. */
class TemplateReader {
  private readonly tokens: string[] = [];

  constructor(source: string) {
    const text = source.trim();
    for (TOKEN.lastIndex = 0; TOKEN.lastIndex < text.length; ) this.tokens.push(TOKEN.exec(text)?.[1] ?? this.fail());
  }

  whole(): TemplateMeaning {
    const first = this.test();
    if (!this.take('if')) return this.ended({ value: first.text });
    const test = asTest(this.test());
    const [yes, no] = [first.word, this.take('else') ? this.atom().word : undefined];
    return yes === undefined || no === undefined ? this.fail() : this.ended({ test, yes, no });
  }

  condition(): string {
    return this.ended(asTest(this.test()));
  }

  private test(): TemplateTerm {
    if (this.take('not')) {
      const term = this.test();
      return { text: `!${term.isTest ? inner(term) : asTest(term)}`, isTest: true };
    }
    const left = this.sum();
    const sign = this.take('==', '!=', '<', '>', '<=', '>=');
    const side = (term: TemplateTerm): string => (term.isTest ? inner(term) : term.text);
    return sign ? { text: `${side(left)} ${sign} ${side(this.sum())}`, joined: true, isTest: true } : left;
  }

  private sum(): TemplateTerm {
    return this.chain(['+', '-'], () => this.chain(['*', '/'], () => this.filtered()));
  }

  private chain(signs: readonly string[], operand: () => TemplateTerm): TemplateTerm {
    let left = operand();
    for (let sign = this.take(...signs); sign; sign = this.take(...signs))
      left = { text: `${inner(left)} ${sign} ${inner(operand())}`, joined: true };
    return left;
  }

  private filtered(): TemplateTerm {
    let term = this.atom();
    while (this.take('|')) {
      const name = this.next();
      const given: string[] = [];
      if (this.take('(') && !this.take(')')) {
        do given.push(this.atom().text);
        while (this.take(','));
        this.need(')');
      }
      // A stand-in for a missing or bad value is left out on purpose: ufsm skips such a message, and never reads it as 0.
      if (name === 'int' && given.length < 2) term = { text: `int(${term.text})` };
      else if (name === 'float') term = { text: `double(${term.text})` };
      else if (name === 'abs') term = { text: `abs(${term.text})` };
      else if (name === 'round' && given.length < 2) term = { text: `round(${[term.text, ...given].join(', ')})` };
      else if (name === 'lower' || name === 'upper') term = { text: `${name}Ascii(${term.text})` };
      else if (name !== 'default' && name !== 'is_defined' && name !== 'trim') this.fail();
    }
    return term;
  }

  private atom(): TemplateTerm {
    const token = this.next();
    if (token === '(') {
      const term = this.test();
      this.need(')');
      return term;
    }
    if (token === '-') return { text: `-${inner(this.atom())}` };
    if (/^\d/.test(token)) return { text: token };
    if (/^['"]/.test(token)) return { text: JSON.stringify(token.slice(1, -1)), word: token.slice(1, -1) };
    if (/^(true|false)$/i.test(token)) return { text: token.toLowerCase(), isTest: true };
    if (token === 'value') return { text: 'payload' };
    if (token !== 'value_json') this.fail();
    const path: (string | number)[] = [];
    for (let sign = this.take('.', '['); sign; sign = this.take('.', '[')) {
      const key = this.next();
      const isIndex = /^\d+$/.test(key);
      if (!isIndex && !(sign === '.' ? /^[A-Za-z_]/ : /^['"]/).test(key)) this.fail();
      path.push(isIndex ? Number(key) : sign === '.' ? key : key.slice(1, -1));
      if (sign === '[') this.need(']');
    }
    return { text: pathExpression(path) };
  }

  private take(...wanted: string[]): string | undefined {
    return wanted.includes(this.tokens[0] ?? '') ? this.tokens.shift() : undefined;
  }

  private next(): string {
    return this.tokens.shift() ?? this.fail();
  }

  private need(token: string): void {
    if (!this.take(token)) this.fail();
  }

  private ended<Result>(result: Result): Result {
    return this.tokens.length === 0 ? result : this.fail();
  }

  private fail(): never {
    throw new NotCommon();
  }
}

const LONGEST = 300;

/** Undefined for a template that is not of a common form. Without one, the value is the whole payload. */
export function readValueTemplate(template: unknown): TemplateMeaning | undefined {
  if (template === undefined || template === null || template === '') return { value: 'payload' };
  if (typeof template !== 'string' || template.length > LONGEST) return undefined;
  const [, hole] = /^\{\{-?(.*?)-?\}\}$/s.exec(template.trim()) ?? [];
  const [, condition, yes = '', no = ''] = CHOICE.exec(template.trim()) ?? [];
  try {
    if (hole !== undefined) return new TemplateReader(hole).whole();
    if (condition !== undefined)
      return { test: new TemplateReader(condition).condition(), yes: yes.trim(), no: no.trim() };
  } catch (error) {
    if (!(error instanceof NotCommon)) throw error;
  }
  return undefined;
}
