export const DAY = 86_400_000;

const UNITS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: DAY };

/** Milliseconds in `250ms`, `10s`, `2 m` or `30d`. A bare number is in `defaultUnit`. */
export function parseDuration(text: string, defaultUnit = 's'): number | undefined {
  const match = /^(\d+(?:\.\d+)?)\s*(ms|s|m|h|d)?$/i.exec(text.trim());
  const unit = match && UNITS[match[2]?.toLowerCase() ?? defaultUnit];
  return unit ? Number(match[1]) * unit : undefined;
}

/** An ISO 8601 date or time, in UTC unless it says otherwise. Forms like 01/02/2030 are ambiguous, so refused. */
export function parseInstant(text: string): Date | undefined {
  const match = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d(?::\d\d(?:\.\d+)?)?)(Z|[+-]\d\d:?\d\d)?)?$/.exec(text.trim());
  if (!match) return undefined;
  const [, day = '', time = '00:00', zone = 'Z'] = match;
  const date = new Date(`${day}T${time}${zone}`);
  // Date rolls 30 February over into March.
  return !Number.isNaN(date.getTime()) && isoDay(new Date(day)) === day ? date : undefined;
}

export function isoDay(date: Date | string): string {
  return new Date(date).toISOString().slice(0, 10);
}

export function isoMinute(date: Date | string): string {
  return `${new Date(date).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
}

export function formatMilliseconds(ms: number): string {
  if (ms >= 1000) return `${Number((ms / 1000).toFixed(2))} s`;
  return `${ms >= 10 ? Math.round(ms) : Number(ms.toFixed(1))} ms`;
}

/** Returns a function to await inside a long loop; it lets the event loop run about a hundred times a second. */
export function pacer(): () => Promise<void> | undefined {
  let rested = performance.now();
  return () => {
    if (performance.now() - rested < 10) return undefined;
    return new Promise((resolve) =>
      setImmediate(() => {
        rested = performance.now();
        resolve();
      }),
    );
  };
}
