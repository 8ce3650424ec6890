import { statSync } from 'node:fs';
import { attempt, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import type { Certificate } from '../credentials/certificate';
import { openCrls } from '../credentials/open';
import type { RevocationList } from '../credentials/revocation-list';

/** CRL files as they are right now: each use looks at the disk, so a revocation counts from the very next request. */
export class CrlFiles {
  #version?: string;
  #lists?: Promise<RevocationList[] | MtlsError>;

  constructor(
    private readonly files: readonly string[],
    private readonly anchors: readonly Certificate[],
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
      Promise.all(this.files.map((file) => openCrls(file, this.host))).then((lists) => this.#checked(lists.flat())),
    ));
  }

  /** A list that its CA did not sign revokes nothing, and must not seem to. */
  #checked(lists: RevocationList[]): RevocationList[] {
    for (const crl of lists) {
      const namesakes = this.anchors.filter(({ subject }) => subject.equals(crl.issuer));
      if (namesakes.length > 0 && !namesakes.some(({ publicKey }) => crl.isSignedBy(publicKey))) {
        throw new MtlsError(
          'config-invalid',
          `The CRL of "${crl.issuer.text}" was signed with another key than the trusted CA of that name.`,
          'Write it afresh with "mtls cert crl".',
        );
      }
    }
    return lists;
  }
}
