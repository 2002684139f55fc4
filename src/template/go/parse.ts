import type { SourceText } from '../../base/text/source-text.js';
import type { Token } from './lexer.js';
import { PipelineParser } from './parse-pipeline.js';
import type { Control, Program, Statement } from './syntax.js';
import { TokenStream } from './token-stream.js';

/** Where in the file a statement stands. */
interface Place {
  readonly pipelines: PipelineParser;
  readonly isTopLevel: boolean;
  readonly isInLoop: boolean;
}

export function parseGo(source: SourceText): Program {
  return new Parser(source).program();
}

class Parser {
  readonly #tokens: TokenStream;
  readonly #templates = new Map<string, Statement[]>();

  constructor(source: SourceText) {
    this.#tokens = new TokenStream(source);
  }

  program(): Program {
    const main = this.#statements({ pipelines: new PipelineParser(this.#tokens), isTopLevel: true, isInLoop: false });
    const stray = this.#tokens.peek();
    if (stray.kind !== 'end of file')
      this.#tokens.fail(stray, `this "${stray.text}" has no if, range or with before it.`);
    return { main, templates: this.#templates };
  }

  /** Stops at the end of the file, or before the word "else" or "end". */
  #statements(place: Place): Statement[] {
    const statements: Statement[] = [];
    for (let token = this.#tokens.next(); token.kind !== 'end of file'; token = this.#tokens.next()) {
      if (token.kind === 'open' && ['else', 'end'].includes(this.#tokens.peek().text)) break;
      const statement: Statement | undefined =
        token.kind === 'text' ? { kind: 'text', offset: token.offset, text: token.text } : this.#action(token, place);
      if (statement) statements.push(statement);
    }
    return statements;
  }

  #action({ offset }: Token, place: Place): Statement | undefined {
    const tokens: TokenStream = this.#tokens;
    const keyword = tokens.peek();
    switch (keyword.text) {
      case 'if':
      case 'with':
      case 'range': {
        const kind = keyword.text;
        return { offset, ...tokens.nested(() => this.#control(kind, tokens.next(), place)) };
      }
      case 'break':
      case 'continue':
        if (!place.isInLoop) tokens.fail(keyword, `"${keyword.text}" only works inside a range.`);
        this.#close(tokens.next());
        return { kind: keyword.text, offset };
      case 'define': {
        if (!place.isTopLevel) tokens.fail(keyword, '"define" cannot stand inside another block. Move it out.');
        const name = this.#name(tokens.next(), place);
        this.#close(keyword);
        this.#define(name, keyword);
        return undefined;
      }
      case 'block':
      case 'template': {
        const name = this.#name(tokens.next(), place);
        const pipeline = keyword.text === 'template' && tokens.skip('}}') ? undefined : place.pipelines.pipeline('}}');
        if (keyword.text === 'block') this.#define(name, keyword);
        return { kind: 'template', offset, name, pipeline };
      }
      default:
        return { kind: 'action', offset, pipeline: place.pipelines.pipeline('}}') };
    }
  }

  #control(kind: Control['kind'], keyword: Token, outer: Place): Control {
    const tokens: TokenStream = this.#tokens;
    const { pipelines } = outer;
    const place = { ...outer, isTopLevel: false };
    return pipelines.scoped(() => {
      const pipeline = pipelines.pipeline('}}', kind === 'range' ? 2 : 1);
      const body = this.#statements({ ...place, isInLoop: place.isInLoop || kind === 'range' });
      let otherwise: Statement[] = [];
      const word = tokens.peek();
      if (tokens.skip('else')) {
        // "else if" and "else with" share the "end" of the whole chain.
        if (kind !== 'range' && tokens.skip(kind)) {
          return { kind, pipeline, body, otherwise: [{ offset: word.offset, ...this.#control(kind, keyword, place) }] };
        }
        this.#close(word);
        otherwise = this.#statements(place);
      }
      this.#end(keyword);
      return { kind, pipeline, body, otherwise };
    });
  }

  /** A blank definition neither replaces another nor stands in its way. */
  #define(name: string, keyword: Token): void {
    const place = { pipelines: new PipelineParser(this.#tokens), isTopLevel: false, isInLoop: false };
    const body = this.#tokens.nested(() => this.#statements(place));
    this.#end(keyword);
    const isBlank = (statements: Statement[] = []): boolean =>
      statements.every((statement) => statement.kind === 'text' && statement.text.trim() === '');
    if (isBlank(this.#templates.get(name))) this.#templates.set(name, body);
    else if (!isBlank(body)) this.#tokens.fail(keyword, `the template "${name}" is defined twice. Rename one.`);
  }

  #name(keyword: Token, place: Place): string {
    const token = this.#tokens.next();
    if (token.kind !== 'string') this.#tokens.fail(token, `a name in quotes must follow: ${keyword.text} "name"`);
    return place.pipelines.string(token);
  }

  #end(keyword: Token): void {
    const word = this.#tokens.next();
    if (word.text === 'else') this.#tokens.fail(word, `this "else" is one too many for its "${keyword.text}".`);
    if (word.text !== 'end') this.#tokens.fail(keyword, `this "${keyword.text}" is never closed with {{ end }}.`);
    this.#close(word);
  }

  #close(keyword: Token): void {
    if (!this.#tokens.skip('}}'))
      this.#tokens.fail(this.#tokens.peek(), `"}}" is needed here, to close "${keyword.text}".`);
  }
}
