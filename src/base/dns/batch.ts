/** Node has four threads for lookups. More at once would only queue where they cannot be cancelled. */
const AT_ONCE = 4;
const TIMEOUT_MS = 5000;

/**
 * The lookups of a start-up: concurrent, and once a key. They are given up when five seconds pass
 * with nothing found, so a dead resolver costs that much however many names there are.
 */
export async function lookUpAll(
  keys: Iterable<string>,
  lookUp: (key: string) => Promise<readonly string[]>,
): Promise<Map<string, readonly string[]>> {
  const found = new Map<string, readonly string[]>();
  const waiting = [...new Set(keys)];
  let timer: NodeJS.Timeout | undefined;
  const givenUp = new Promise((resolve) => {
    timer = setTimeout(resolve, TIMEOUT_MS);
  });
  const work = async (): Promise<void> => {
    for (let key = waiting.shift(); key !== undefined; key = waiting.shift()) {
      const records = await lookUp(key).catch(() => []);
      found.set(key, records);
      if (records.length > 0) timer?.refresh();
    }
  };
  await Promise.race([givenUp, Promise.all(Array.from({ length: AT_ONCE }, work))]);
  clearTimeout(timer);
  timer = undefined;
  waiting.length = 0;
  return new Map(found);
}
