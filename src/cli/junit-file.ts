import { access, constants } from 'node:fs/promises';
import { dirname } from 'node:path';
import { MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { ancestors } from '../files/paths';
import { kindOf, readBytes } from '../files/read';
import { unwritable, writeFiles } from '../files/write';
import { junitXml, type TestCase } from '../report/junit';

/**
 * Checks, before anything is sent, that a report can go to `file`, and returns the way to write it. Only an earlier
 * report is replaced: `--junit *.mtls` is an easy slip.
 */
export async function junitWriter(file: string, host: Host): Promise<(cases: TestCase[]) => Promise<unknown>> {
  const label = host.label(file);
  const old = kindOf(file) ? (await readBytes(file, label, Infinity)).toString('utf8', 0, 1000) : '';
  if (old.trim() !== '' && !old.includes('<testsuite')) {
    throw new MtlsError('file-exists', `${label} exists, and is not a JUnit report.`, 'Give --junit another name.');
  }
  // The closing "/." fails on anything but a folder.
  await access(`${ancestors(dirname(file)).find(kindOf)}/.`, constants.W_OK).catch((cause: unknown) => {
    throw unwritable(label, cause);
  });
  return (cases) => writeFiles([{ file, content: junitXml(cases) }], 'replace', host);
}
