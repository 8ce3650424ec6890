import { dirname, join } from 'node:path';
import { remembered } from '../base/collections';
import { decodeText } from '../base/decode';
import { MtlsError } from '../base/error';
import { type Host, unattended } from '../base/host';
import { count, oneLine } from '../base/words';
import { ancestors, isInside } from '../files/paths';
import { kindOf, readBytes } from '../files/read';
import { findFiles } from '../files/walk';
import { parse } from '../language/parser';
import type { Document, Place } from '../runner/document';
import { Config } from '../workspace/config';
import { Inventory } from '../workspace/inventory';
import { CONFIG_FILE } from '../workspace/mtls-json';
import { existing } from './options';
import type { Terminal } from './terminal';

/** The command line's workspace: the nearest folder with `mtls.json` or `.git`, else the current one. */
export function rootOf(folder: string): string {
  const marked = ancestors(folder).find((each) => kindOf(join(each, CONFIG_FILE)) ?? kindOf(join(each, '.git')));
  return marked ?? (isInside(process.cwd(), folder) ? process.cwd() : folder);
}

export function placeAt(folder: string, inventory: Inventory): Place {
  return {
    folders: [...new Set([folder, rootOf(folder), process.cwd()])],
    catalog: () => inventory.catalog(),
    proxy: {},
  };
}

/** Reads request files and folders of them. Every syntax error is reported before anything is sent. */
export async function loadDocuments(
  paths: readonly string[],
  environment: string | undefined,
  host: Host,
  terminal: Terminal,
): Promise<Document[]> {
  const inventories = new Map<string, Inventory>();
  const configs = new Map<string, Promise<Config>>();
  const documents: Document[] = [];
  const errors: string[] = [];
  for (const file of await expandFolders(paths)) {
    const [label, folder] = [host.label(file), dirname(file)];
    const { text, guessed } = await decodeText(await readBytes(file, label));
    if (guessed)
      terminal.warn(
        oneLine(
          `${label}: warning: it is not UTF-8, and was read as Windows-1252. Save it as UTF-8 if its accents come out wrong.`,
        ),
      );
    const syntax = parse(text);
    for (const { severity, message, span } of syntax.problems) {
      const line = oneLine(`${label}:${span.line + 1}:${span.start + 1}: ${severity}: ${message}`);
      if (severity === 'error') errors.push(line);
      else terminal.warn(line);
    }
    const root = rootOf(folder);
    const config = await remembered(configs, folder, () => Config.load(folder, root, host));
    const inventory = remembered(inventories, root, () => new Inventory([root], unattended(host)));
    const document = {
      ...placeAt(folder, inventory),
      file,
      syntax,
      config,
      environment: environment ?? config.defaultEnvironment,
    };
    config.environment(document.environment); // an unknown one stops the run here
    documents.push(document);
  }
  if (errors.length > 0)
    throw new MtlsError(
      'syntax',
      errors.join('\n  '),
      `Correct the ${errors.length > 1 ? count(errors.length, 'error') : 'error'}. Nothing was sent.`,
    );
  return documents;
}

async function expandFolders(paths: readonly string[]): Promise<Set<string>> {
  const files: string[] = [];
  for (const path of paths) {
    const full = existing(path);
    const found =
      kindOf(full) === 'folder' ? await findFiles(full, (name) => name.toLowerCase().endsWith('.mtls')) : [full];
    if (found.length === 0)
      throw new MtlsError(
        'usage',
        `There is no .mtls file in ${path}.`,
        'Name a request file, or make a sample with "mtls init".',
      );
    files.push(...found);
  }
  return new Set(files);
}
