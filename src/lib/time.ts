export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

/** As in "5 minutes" or "1 day", rounded to the largest unit of which it has a whole number or at least two. */
export function describeDuration(duration: number): string {
  const fits = (size: number): boolean => duration >= 2 * size || duration === size;
  const [unit, size] = fits(DAY) ? ["day", DAY] : fits(HOUR) ? ["hour", HOUR] : ["minute", MINUTE];
  const count = Math.round(duration / size);
  return `${count} ${unit}${count === 1 ? "" : "s"}`;
}

/** For bindings, which take no abort signal. The work itself may still take effect. */
export async function within<Result>(limit: number, work: PromiseLike<Result>): Promise<Result> {
  let timer: ReturnType<typeof setTimeout> | null = null;
  const late = new Promise<never>((_, reject) => {
    timer = setTimeout(() => reject(new Error("timed out")), limit);
  });
  try {
    return await Promise.race([work, late]);
  } finally {
    if (timer !== null) clearTimeout(timer);
  }
}
