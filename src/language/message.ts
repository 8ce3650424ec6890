import { isToken } from '../base/headers';
import { nearest } from '../base/words';
import { looksLikeCurl, parseCurl } from './curl';
import { DIRECTIVE_START } from './directive-line';
import { isDirectiveName } from './directives';
import {
  type BodyLine,
  type Directive,
  type Header,
  type Located,
  type RequestNode,
  slice,
  type SyntaxProblem,
  trim,
} from './syntax';

export const METHODS = ['GET', 'POST', 'PUT', 'PATCH', 'DELETE', 'HEAD', 'OPTIONS', 'TRACE', 'QUERY'];

export type Message = Pick<RequestNode, 'method' | 'url' | 'httpVersion' | 'headers' | 'body' | 'saveTo' | 'span'>;

export interface Block {
  problems: SyntaxProblem[];
  directives: Directive[];
  readComment(line: Located): void;
}

export function isComment({ text }: Located): boolean {
  return /^\s*(#|\/\/)/.test(text);
}

/** The request proper, from its request line (`lines[0]`) to its last line with text. */
export function parseMessage(lines: Located[], block: Block): Message {
  const [first, ...rest] = lines as [Located, ...Located[]];
  if (looksLikeCurl(first.text)) return parseCurl(lines, block);

  const message: Message = { ...parseRequestLine(trim(first), block.problems), headers: [], body: [] };
  const bodyStart = rest.findIndex((untrimmed) => {
    const line = trim(untrimmed);
    if (line.text === '' || /^(>|<>)/.test(line.text)) return true;
    if (isComment(line)) block.readComment(line);
    else if (/^[?&]/.test(line.text) && message.headers.length === 0) message.url.push(withoutVersion(line, message));
    else message.headers.push(...parseHeader(line, block.problems));
    return false;
  });
  if (bodyStart >= 0) parseBody(rest.slice(bodyStart), message, block.problems);
  return message;
}

function parseRequestLine(line: Located, problems: SyntaxProblem[]): Omit<Message, 'headers' | 'body'> {
  const word = /^[A-Za-z][A-Za-z-]*(?=\s|$)/.exec(line.text)?.[0] ?? '';
  const head: Omit<Message, 'headers' | 'body'> = { method: word.toUpperCase() || 'GET', url: [], span: line.span };
  const url = withoutVersion(trim(slice(line, word.length)), head);
  head.url.push(url);

  const meant = word && !METHODS.includes(head.method) ? nearest(word, METHODS) : undefined;
  const looksLikeUrl = /^(\{\{|\/|[a-z][\w+.-]*:\/\/|\[|[\p{L}\p{N}_.-]+(:\d|:\{\{|[/?]|$))/iu.test(url.text);
  const fail = (message: string, { span }: Located = line, replacement?: string): unknown =>
    problems.push({ severity: 'error', message, span, replacement });
  if (/^< ?\{%|^< .*\.js$/.test(line.text)) fail(SCRIPTS_NOT_RUN);
  else if (url.text === '')
    fail(`A URL is missing: ${METHODS.includes(head.method) ? head.method : 'GET'} https://example.com/path`);
  else if (!looksLikeUrl)
    fail('This is not a request line. Write "GET https://example.com/path", or start a comment with #.');
  else if (meant) fail(`Unknown method ${word}. Did you mean ${meant}?`, slice(line, 0, word.length), meant);
  else if (/^(?!https?:)[a-z][\w+.-]*:\/\//i.test(url.text)) fail('Only https:// and http:// URLs can be sent.', url);
  return head;
}

function withoutVersion(line: Located, message: Pick<Message, 'httpVersion'>): Located {
  const match = /\sHTTP\/(\d(?:\.\d)?)$/i.exec(line.text);
  if (!match) return line;
  message.httpVersion = match[1];
  return trim(slice(line, 0, match.index));
}

const CLOUD_SIGN_IN = /^(AWS|COGNITO)\s+\S+\s+\S|\{\{\s*\$(aadToken|aadV2Token|oidcAccessToken|auth\.)/i;

function parseHeader(line: Located, problems: SyntaxProblem[]): Header[] {
  const colon = line.text.indexOf(':');
  const name = trim(slice(line, 0, Math.max(colon, 0)));
  const value = trim(slice(line, colon + 1));
  if (CLOUD_SIGN_IN.test(value.text)) {
    problems.push({
      severity: 'error',
      message: 'Cloud sign-in helpers are not run. Get the token with a named request, or pass it in a variable.',
      span: value.span,
    });
  }
  if (isToken(name.text.replace(/\{\{[^{}]*\}\}/g, 'x'))) return [{ name, value }];
  const hint = /^[{[<"]/.test(line.text)
    ? 'Leave a blank line before the body.'
    : /^[A-Z]+ \S/.test(line.text)
      ? 'Put a line with ### between requests.'
      : 'Write "Name: value".';
  problems.push({ severity: 'error', message: `This is not a header. ${hint}`, span: line.span });
  return [];
}

const SCRIPTS_NOT_RUN =
  'Scripts are not run. Check a response with "# @expect", and pass a value on with {{name.response.body.$.path}}.';

function parseBody(lines: Located[], message: Message, problems: SyntaxProblem[]): void {
  const body: BodyLine[] = [];
  let inScript = false;
  for (const line of lines) {
    const { text } = line;
    const warn = (warning: string): unknown =>
      problems.push({ severity: 'warning', message: warning, span: trim(line).span });
    const file = /^<(?:@([\w-]*))?[ \t]+(?=\S)/.exec(text);
    const save = /^>>(!?)[ \t]+(?=\S)/.exec(text);
    if (inScript) inScript = !text.includes('%}');
    else if (/^>\s*\{%|^> \S+\.js\s*$/.test(text)) {
      warn(SCRIPTS_NOT_RUN);
      inScript = text.includes('{%') && !text.includes('%}');
    } else if (save && line === lines.at(-1))
      message.saveTo = { path: trim(slice(line, save[0].length)), replace: save[1] === '!' };
    else if (file)
      body.push({ kind: 'file', path: trim(slice(line, file[0].length)), encoding: file[1] === '' ? 'auto' : file[1] });
    // `<> file` is how JetBrains' client notes an earlier response.
    else if (!/^<> \S/.test(text)) {
      if (isDirectiveName(DIRECTIVE_START.exec(text)?.[2] ?? ''))
        warn('This line is in the body, so it is sent as text. Move it above the request line.');
      body.push({ kind: 'text', text: line });
    }
  }
  const hasText = (line: BodyLine): boolean => line.kind !== 'text' || line.text.text.trim() !== '';
  message.body = body.slice(Math.max(0, body.findIndex(hasText)), body.findLastIndex(hasText) + 1);
}
