import { statSync } from 'node:fs';
import { attempt, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { openCrls } from '../credentials/open';
import type { RevocationList } from '../credentials/revocation-list';

/** CRL files as they are right now: each use looks at the disk, so a revocation counts from the very next request. */
export class CrlFiles {
  #version?: string;
  #lists?: Promise<RevocationList[] | MtlsError>;

  constructor(
    private readonly files: readonly string[],

    private readonly host: Host,
  ) {}

  current(): Promise<RevocationList[] | MtlsError> {
    const version = this.files
      .map((file) => statSync(file, { throwIfNoEntry: false }))
      .map((stats) => `${stats?.ino} ${stats?.size} ${stats?.ctimeMs}`)
      .join();
    if (this.#lists && version === this.#version) return this.#lists;
    this.#version = version;
    return (this.#lists = attempt(
      Promise.all(this.files.map((file) => openCrls(file, this.host))).then((lists) => lists.flat()),
    ));
  }
}
