import { execFile } from 'node:child_process';
import { codeOf, MtlsError } from '../base/error';
import type { Certificate } from '../credentials/certificate';

/** Every entry that we add has a name that starts so. Nothing else is ever listed or removed. */
export const TAG = 'mTLS Workbench';

export interface StoreEntry {
  /** The tagged name. */
  label: string;
  kind: 'ca' | 'identity';
  /** How the store itself finds it again. */
  handle: string;
}

/** What is to be installed, already written where the store's tools can read it. */
export interface Staged {
  label: string;
  certificate: Certificate;
  /** The certificate as DER. */
  certificateFile: string;
  /** For an identity. */
  pkcs12?: { file: string; passphrase: string; passphraseFile: string };
}

/** One of the user's own certificate stores. None needs administrator rights. */
export interface TrustStore {
  readonly description: string;
  list(): Promise<StoreEntry[]>;
  install(staged: Staged): Promise<void>;
  remove(entry: StoreEntry): Promise<void>;
}

/** Runs a store's tool with no shell, and resolves to what it printed. */
export type Tool = (program: string, args: readonly string[]) => Promise<string>;

export const runTool: Tool = (program, args) =>
  new Promise((resolve, reject) => {
    const child = execFile(program, args, { timeout: 120_000, windowsHide: true }, (error, stdout, stderr) => {
      if (!error) return resolve(stdout);
      const isMissing = codeOf(error) === 'ENOENT';
      const message = isMissing
        ? `The program "${program}" is not installed.`
        : `"${program}" failed: ${(stderr || stdout).trim()}`;
      const fix =
        isMissing && process.platform === 'linux'
          ? 'Install libnss3-tools (Debian, Ubuntu) or nss-tools (Fedora).'
          : 'Check that the store is unlocked, has no password of its own, and takes this kind of key: most refuse Ed25519.';
      reject(new MtlsError('operation-failed', message, fix, { cause: error }));
    });
    child.stdin?.end(); // a tool that wants a password must fail, not wait
  });

/** Only characters that every store's listing gives back unchanged. */
export function labelOf({ name, sha256 }: Certificate): string {
  return `${TAG} ${name.replace(/[^\w.@-]+/g, '-').slice(0, 40)} ${sha256.slice(0, 8)}`;
}
