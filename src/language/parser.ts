import { groupBy } from '../base/collections';
import { pacer } from '../base/time';
import { scriptFilter } from './body';
import { parseDirective } from './directive-line';
import { IDENTITY_DIRECTIVES, DIRECTIVES } from './directives';
import { parseMessage } from './message';
import {
  type Directive,
  directivesNamed,
  isComment,
  type Located,
  type RequestFile,
  slice,
  type SyntaxProblem,
  trim,
} from './syntax';

/** Parses a `.mtls` or `.http` file. It never throws: what is wrong is listed, with its place, in `problems`. */
export function parse(source: string): RequestFile {
  const file = emptyFile();
  for (const block of blocksOf(source)) parseBlock(block, file);
  return checked(file);
}

/** The same, letting the event loop run between blocks, so that a huge file cannot freeze the editor. */
export async function parseGradually(source: string): Promise<RequestFile> {
  const file = emptyFile();
  const pace = pacer();
  for (const block of blocksOf(source)) {
    parseBlock(block, file);
    await pace();
  }
  return checked(file);
}

function emptyFile(): RequestFile {
  return { variables: [], directives: [], requests: [], problems: [] };
}

function* blocksOf(source: string): Generator<Located[]> {
  let block: Located[] = [];
  let line = 0;
  for (const text of source.replace(/^\ufeff/, '').split(/\r\n|\r|\n/)) {
    if (isSeparator(text)) {
      yield block;
      block = [];
    }
    block.push({ text, span: { line: line++, start: 0, end: text.length } });
  }
  yield block;
}

function checked(file: RequestFile): RequestFile {
  checkLevel(file.directives, file.problems);
  checkNames(file);
  for (const namesakes of groupBy(file.requests, ({ label }) => label).values()) {
    namesakes.forEach((request, index) => (request.occurrence = index));
  }
  return file;
}

function isSeparator(text: string): boolean {
  return text.startsWith('###');
}

function parseBlock(lines: Located[], file: RequestFile): void {
  const [first] = lines;
  if (!first) return;
  checkEncoding(lines, file.problems);
  const directives: Directive[] = [];
  const readComment = (line: Located): void => {
    const directive = parseDirective(line, file.problems);
    if (directive) directives.push(directive);
  };

  const isScript = scriptFilter('<', file);
  const start = lines.findIndex((untrimmed) => {
    const line = trim(untrimmed);
    if (isScript(untrimmed) || line.text === '' || isSeparator(line.text)) return false;
    if (isComment(line)) readComment(line);
    else if (line.text.startsWith('@')) parseVariable(line, file);
    else return true;
    return false;
  });
  if (start < 0) return adoptLooseDirectives(directives, file);

  const lastIndex = lines.findLastIndex(({ text }) => text.trim() !== '');
  const message = parseMessage(lines.slice(start, lastIndex + 1), { problems: file.problems, directives, readComment });
  checkLevel(directives, file.problems);
  const name = directivesNamed({ directives }, 'name')[0]?.value.text;
  const title = isSeparator(first.text) ? first.text.replace(/^#+/, '').trim() : '';
  const label = name || title || `${message.method} ${message.url[0]?.text.replace(/\/\/[^/]*@/, '//') ?? ''}`;
  file.requests.push({
    ...message,
    name,
    label,
    occurrence: 0,
    directives,
    firstLine: first.span.line,
    lastLine: first.span.line + lastIndex,
  });
}

/** An editor that takes a file for UTF-8 when it is not leaves U+FFFD for each accent, and that is what would be sent. */
function checkEncoding(lines: Located[], problems: SyntaxProblem[]): void {
  const line = lines.find(({ text }) => text.includes('\ufffd'));
  if (!line) return;
  const at = line.text.indexOf('\ufffd');
  const message =
    'A letter was lost here, because the file was read in the wrong encoding. Use "Reopen with Encoding", or type it again.';
  problems.push({ severity: 'warning', message, span: slice(line, at, at + 1).span });
}

function parseVariable(line: Located, file: RequestFile): void {
  const match = /^@([^\s=]+)\s*=/.exec(line.text);
  if (match?.[1]) {
    file.variables.push({ name: slice(line, 1, 1 + match[1].length), value: trim(slice(line, match[0].length)) });
  } else {
    const message = 'A variable is written "@name = value", and a directive "# @name value".';
    file.problems.push({ severity: 'error', message, span: line.span, replacement: `# ${line.text}` });
  }
}

function adoptLooseDirectives(directives: Directive[], file: RequestFile): void {
  for (const directive of directives) {
    if (file.requests.length === 0 && !DIRECTIVES[directive.name].requestOnly) file.directives.push(directive);
    else {
      const message = `This @${directive.name} has no request in its block, so it does nothing. Directives for the whole file go before the first request.`;
      file.problems.push({ severity: 'warning', message, span: directive.span });
    }
  }
}

/** Checks the directives of one request, or of the file, against each other. */
function checkLevel(directives: Directive[], problems: SyntaxProblem[]): void {
  const seen = new Set<string>();
  const has = (wanted: string): boolean => directives.some(({ name }) => name === wanted);
  const [hasCert, hasRows] = [has('cert'), has('as')];
  for (const { name, span } of directives) {
    const fail = (message: string): unknown => problems.push({ severity: 'error', message, span });
    if (seen.has(name) && !DIRECTIVES[name].repeatable) fail(`@${name} is given twice. Keep one.`);
    else if (name === 'cert' && hasRows) {
      fail('@as chooses the identity of each row, so @cert would do nothing. Keep one of them.');
    } else if (
      IDENTITY_DIRECTIVES.includes(name) &&
      !hasCert &&
      !(hasRows && (name === 'passphrase' || name === 'chain'))
    ) {
      fail(`@${name} needs a @cert in the same block: an identity is always set as a whole.`);
    }
    seen.add(name);
  }
}

function checkNames({ requests, problems }: RequestFile): void {
  const seen = new Set<string>();
  for (const { value } of requests.flatMap((request) => directivesNamed(request, 'name'))) {
    if (seen.has(value.text)) {
      problems.push({
        severity: 'warning',
        message: `Another request is named "${value.text}"; references go to the first.`,
        span: value.span,
      });
    }
    seen.add(value.text);
  }
}
