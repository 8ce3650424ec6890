import { mkdir, realpath, rmdir, stat, utimes } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { uniqueBy } from '../base/collections';
import { codeOf, MtlsError } from '../base/error';

const HEARTBEAT = 1000;
const ABANDONED_AFTER = 10_000;
const PATIENCE = 60_000;

/**
 * Runs `work` while no other process does so for any of these paths, whose folders it makes. A lock left by a killed
 * process lapses by itself.
 */
export async function withLocks<T>(paths: readonly string[], work: () => Promise<T>): Promise<T> {
  const places: string[] = [];
  for (const path of paths) {
    await mkdir(dirname(path), { recursive: true });
    places.push(join(await realpath(dirname(path)).catch(() => dirname(path)), basename(path)));
  }
  // Each once, however it is spelt, and always in the same order: nobody may wait for themselves, or two for each other.
  const ordered = uniqueBy(places.sort(), (place) => place.toLowerCase());
  return ordered.reduceRight((inner, place) => () => withLock(place, inner), work)();
}

async function withLock<T>(path: string, work: () => Promise<T>): Promise<T> {
  const lock = `${path}.lock`;
  const deadline = performance.now() + PATIENCE;
  while (!(await take(lock))) {
    if (performance.now() > deadline) {
      throw new MtlsError(
        'file-unwritable',
        `Another program holds ${lock}.`,
        'Wait for it to finish, then try again.',
      );
    }
    await clearIfAbandoned(lock);
    await sleep(10 + Math.random() * 40);
  }
  const heartbeat = setInterval(() => void utimes(lock, new Date(), new Date()).catch(() => undefined), HEARTBEAT);
  try {
    return await work();
  } finally {
    clearInterval(heartbeat);
    await release(lock);
  }
}

async function take(lock: string): Promise<boolean> {
  try {
    await mkdir(lock);
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}

function release(lock: string): Promise<void> {
  return rmdir(lock).catch(() => undefined);
}

async function isAbandoned(lock: string): Promise<boolean> {
  const stats = await stat(lock).catch(() => undefined);
  return stats !== undefined && Date.now() - stats.mtimeMs > ABANDONED_AFTER;
}

/** Under a lock of its own: else two waiters both clear it, and the second clears the first's fresh lock. */
async function clearIfAbandoned(lock: string): Promise<void> {
  if (!(await isAbandoned(lock))) return;
  const guard = `${lock}.clearing`;
  if (await take(guard)) {
    if (await isAbandoned(lock)) await release(lock);
    await release(guard);
  } else if (await isAbandoned(guard)) await release(guard);
}
