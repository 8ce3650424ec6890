import { MtlsError } from '../base/error';
import { looksLikeCurl } from './curl';
import { parse } from './parser';
import { printRequest } from './print';

/** A curl command as `.mtls` text. One that only curl's own syntax can express stays as it is, which works too. */
export function importCurl(command: string): string {
  if (!looksLikeCurl(command)) {
    throw new MtlsError('syntax', 'This is not a curl command.', 'It has to start with "curl".');
  }
  const {
    requests: [request],
    problems,
  } = parse(command.trim());
  const error = problems.find(({ severity }) => severity === 'error');
  if (error || !request) {
    throw new MtlsError('syntax', `The curl command cannot be imported. ${error?.message ?? ''}`, '');
  }
  // A passphrase on a command line should not end up in a file; without the directive it is asked for.
  const directives = request.directives.filter(({ name, value }) => name !== 'passphrase' || value.text.includes('{{'));
  return printRequest({ ...request, directives }) ?? `${command.trim()}\n`;
}
