import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { kindOf } from '../files/read';
import { type Staged, type StoreEntry, TAG, type Tool, type TrustStore } from './store';

/** An NSS database: Chromium's on Linux, or a Firefox profile. */
export class NssStore implements TrustStore {
  readonly description: string;
  readonly #database: string[];

  constructor(
    private readonly folder: string,
    private readonly tool: Tool,
  ) {
    this.description = `the NSS database in ${folder}`;
    this.#database = ['-d', `sql:${folder}`];
  }

  /** Chromium uses the older place for as long as it exists. */
  static usualFolder(home: string): string {
    const [older, newer] = [join(home, '.pki', 'nssdb'), join(home, '.local', 'share', 'pki', 'nssdb')];
    return !kindOf(older) && kindOf(newer) ? newer : older;
  }

  get #exists(): boolean {
    return kindOf(join(this.folder, 'cert9.db')) !== undefined;
  }

  async list(): Promise<StoreEntry[]> {
    const listing = this.#exists ? await this.tool('certutil', ['-L', ...this.#database]) : '';
    return Array.from(
      listing.matchAll(new RegExp(`^(${TAG} .*?) +(\\w*),\\w*,\\w*\\s*$`, 'gm')),
      ([, label = '', flags = '']) => ({ label, handle: label, kind: flags.includes('u') ? 'identity' : 'ca' }),
    );
  }

  async install({ label, certificateFile, pkcs12 }: Staged): Promise<void> {
    if (!this.#exists) {
      await mkdir(this.folder, { recursive: true, mode: 0o700 });
      await this.tool('certutil', ['-N', '--empty-password', ...this.#database]);
    }
    if (pkcs12) await this.tool('pk12util', ['-i', pkcs12.file, '-w', pkcs12.passphraseFile, ...this.#database]);
    else await this.tool('certutil', ['-A', '-t', 'C,,', '-n', label, '-i', certificateFile, ...this.#database]);
  }

  async remove({ handle, kind }: StoreEntry): Promise<void> {
    await this.tool('certutil', [kind === 'identity' ? '-F' : '-D', '-n', handle, ...this.#database]);
  }
}
