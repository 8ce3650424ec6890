import { dirname } from 'node:path';
import { attempt, MtlsError } from '../base/error';
import type { Host } from '../base/host';
import { type Certificate, distinct } from '../credentials/certificate';
import { peekFile } from '../credentials/open';
import { stemOf } from '../files/paths';
import { findFiles } from '../files/walk';

/** Other certificates for the same key, among the copies that renewing leaves beside `file`. */
export async function forerunnersOf(certificate: Certificate, file: string, host: Host): Promise<Certificate[]> {
  const files = await findFiles(dirname(file), (name) => name.startsWith(`${stemOf(file)}.`), 0);
  const containers = await Promise.all(files.map((each) => attempt(peekFile(each, host))));
  return distinct(containers.flatMap((read) => (read instanceof MtlsError ? [] : read.certificates))).filter(
    (other) => other.publicKey.id === certificate.publicKey.id && other.serial !== certificate.serial,
  );
}
