export function median(values) {
  return values.toSorted((a, b) => a - b)[values.length >> 1];
}

export async function time(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/**
 * Takes turns, so that a busy moment hits every contender alike. The first round warms up and is dropped. Gives each
 * one's median, and as `ratio` the median of the first over the second within a round, which a drifting machine sways less.
 */
export async function race(rounds, contenders) {
  const samples = contenders.map(() => []);
  for (let round = 0; round <= rounds; round++) {
    for (const [i, measure] of contenders.entries()) samples[i].push(await measure());
  }
  const [first, second] = samples;
  const ratio = median(first.map((value, round) => value / second[round]).slice(1));
  return { medians: samples.map((values) => median(values.slice(1))), ratio };
}

/** The longest that the event loop was held up during `work`: on the clock, and in this thread's own CPU time. */
export async function longestBlock(work) {
  const read = () => ({
    wall: performance.now(),
    cpu: Object.values(process.threadCpuUsage()).reduce((a, b) => a + b) / 1000,
  });
  const longest = { wall: 0, cpu: 0 };
  let last = read();
  const look = () => {
    const now = read();
    for (const key of ['wall', 'cpu']) longest[key] = Math.max(longest[key], now[key] - last[key]);
    last = now;
  };
  const timer = setInterval(look, 1);
  await work();
  look();
  clearInterval(timer);
  return longest;
}

export const ms = (value) => `${value.toFixed(value < 20 ? 2 : 0)} ms`;

export function atMost(work, measured, value, goal, unit = '') {
  return {
    work,
    measured,
    result: `${value.toFixed(unit ? 0 : 2)}${unit}`,
    goal: `≤ ${goal}${unit}`,
    met: value <= goal,
  };
}

export function atLeast(work, measured, value, goal) {
  return { work, measured, result: value.toFixed(2), goal: `≥ ${goal}`, met: value >= goal };
}
