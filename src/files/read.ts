import { statSync } from 'node:fs';
import { readFile, stat } from 'node:fs/promises';
import { decodeText } from '../base/decode';
import { codeOf, messageOf, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { LIMITS } from '../base/limits';
import { formatBytes } from '../base/words';

export async function readBytes(file: string, label: string, limit: number = LIMITS.fileBytes): Promise<Buffer> {
  try {
    const stats = await stat(file);
    if (!stats.isFile()) throw new MtlsError('file-unreadable', `${label} is not a file.`, 'Give the path of a file.');
    if (stats.size > limit) {
      const message = `${label} is ${formatBytes(stats.size)}, over the limit of ${formatBytes(limit)}.`;
      throw new MtlsError('limit-exceeded', message, 'Check that this is the file you meant.');
    }
    return await readFile(file);
  } catch (cause) {
    if (cause instanceof MtlsError) throw cause;
    if (codeOf(cause) === 'ENOENT' || codeOf(cause) === 'ENOTDIR') {
      throw new MtlsError('file-not-found', `${label} does not exist.`, 'Check the path.', { cause });
    }
    const message = `${label} cannot be read (${codeOf(cause) ?? messageOf(cause)}).`;
    throw new MtlsError('file-unreadable', message, 'Check its permissions.', { cause });
  }
}

export async function readText(file: string, host: Host): Promise<string> {
  const label = host.label(file);
  const { text, guessed } = await decodeText(await readBytes(file, label));
  if (guessed) {
    host.warn(`${label} is not UTF-8, and was read as Windows-1252. Save it as UTF-8 if its letters come out wrong.`);
  }
  return text;
}

export function kindOf(path: string): 'file' | 'folder' | undefined {
  try {
    const stats = statSync(path, { throwIfNoEntry: false });
    return stats && (stats.isDirectory() ? 'folder' : 'file');
  } catch {
    return undefined;
  }
}
