import { formatMilliseconds } from '../base/time';
import { Timeout } from '../transport/failure';

const LONGEST_TIMER = 2 ** 31 - 1;

/** Runs `work` under a signal that aborts when the time is up, or when `outer` does. */
export async function withDeadline<T>(
  milliseconds: number,
  outer: AbortSignal | undefined,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const controller = new AbortController();
  const cancel = (): void => controller.abort();
  const timer = setTimeout(
    () => controller.abort(new Timeout(`after ${formatMilliseconds(milliseconds)}`)),
    Math.min(milliseconds, LONGEST_TIMER),
  );
  if (outer?.aborted) cancel();
  outer?.addEventListener('abort', cancel);
  try {
    return await work(controller.signal);
  } finally {
    clearTimeout(timer);
    outer?.removeEventListener('abort', cancel);
  }
}
