import type { Host } from '../base/host';
import { type Container, readContainer } from '../credentials/container';
import { findFile } from '../files/paths';
import { readBytes } from '../files/read';
import type { RequestNode } from '../language/syntax';
import type { Place } from './document';
import type { Plan } from './plan';
import { fileOf } from './settings';

interface OpenedFile {
  file: string;
  container: Container;
}

/** The files behind a plan, as curl needs to know them. */
export interface CurlFiles {
  cert?: OpenedFile;
  key?: OpenedFile;
  chain: string[];
  ca: OpenedFile[];
  crl: string[];
  /** Set when the body is one file, sent as it is. */
  body?: string;
}

export async function curlFilesOf(
  { target, settings }: Plan,
  { body: [line, ...more] }: RequestNode,
  { folders }: Place,
  host: Host,
): Promise<CurlFiles> {
  const { identity } = target.endpoint;
  // With no passphrase, to see which files need one.
  const open = async (file: string): Promise<OpenedFile> => ({
    file,
    container: await readContainer(await readBytes(file, host.label(file)), host.label(file)),
  });
  const cas = (await settings.all('ca')).filter(({ text }) => text.toLowerCase() !== 'system');
  return {
    cert: identity && (await open(identity.file)),
    key: identity && (await open(identity.keyFile)),
    chain: (await settings.all('chain')).map(fileOf),
    ca: await Promise.all(cas.map(fileOf).map(open)),
    crl: (await settings.all('crl')).map(fileOf),
    body: line?.kind === 'file' && !line.encoding && more.length === 0 ? findFile(line.path.text, folders) : undefined,
  };
}
