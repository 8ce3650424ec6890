import { MtlsError } from '../base/error';
import { looksLikeCurl } from './curl';
import { parse } from './parser';
import { printRequest } from './print';
import { quoteWord, splitCommand } from './shell-words';
import type { RequestNode } from './syntax';

/** curl commands as `.mtls` text. One that only curl's own syntax can express stays a command, which works too. */
export function importCurl(commands: string): string {
  if (!looksLikeCurl(commands)) {
    throw new MtlsError('syntax', 'This is not a curl command.', 'It has to start with "curl".');
  }
  const { requests, problems } = parse(commands.trim());
  const error = problems.find(({ severity }) => severity === 'error');
  if (error || requests.length === 0) {
    throw new MtlsError('syntax', `The curl command cannot be imported. ${error?.message ?? ''}`, '');
  }
  const lines = commands.trim().split(/\r\n|\r|\n/);
  return requests
    .map((request) => importOne(request, lines.slice(request.span.line, request.lastLine + 1)))
    .join('\n###\n');
}

/** A passphrase on a command line should not end up in a file. */
function importOne(request: RequestNode, lines: string[]): string {
  const secret = request.directives.find(({ name, value }) => name === 'passphrase' && !value.text.includes('{{'));
  const printed = printRequest({ ...request, directives: request.directives.filter((each) => each !== secret) });
  if (!secret) return printed ?? `${lines.join('\n')}\n`;
  return `# The passphrase was left out, and will be asked for.\n${printed ?? withoutPassphrase(lines, secret.value.text)}`;
}

function withoutPassphrase(lines: string[], passphrase: string): string {
  const { words } = splitCommand(lines.map((text, line) => ({ text, span: { line, start: 0, end: text.length } })));
  const kept = words.flatMap(({ text }, index) => {
    const option = words[index - 1]?.text ?? '';
    if (text === '--pass' || option === '--pass' || (index === 0 && text === '$')) return [];
    const isCertificate = /^(--cert|-\w*E)$/.test(option) || /^-\w*E./.test(text);
    return isCertificate && text.endsWith(`:${passphrase}`) ? text.slice(0, -passphrase.length - 1) : text;
  });
  // A carriage return as it is would be read as the end of a line.
  const escaped = (word: string): string =>
    `$'${word.replace(/[\\']/g, '\\$&').replaceAll('\r', '\\r').replaceAll('\n', '\\n')}'`;
  return `${kept.map((word) => (word.includes('\r') ? escaped(word) : quoteWord(word))).join(' ')}\n`;
}
