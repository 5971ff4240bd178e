/** Node has four threads for lookups. More at once would only queue where they cannot be cancelled. */
const MAX_CONCURRENT = 4;
const TIMEOUT_MS = 5000;

/**
 * Looks up each distinct key, several at a time, as a start needs. It gives up when five seconds pass with nothing
 * found, so a dead resolver costs that much however many names there are.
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
  await Promise.race([givenUp, Promise.all(Array.from({ length: MAX_CONCURRENT }, work))]);
  clearTimeout(timer);
  timer = undefined;
  waiting.length = 0;
  return new Map(found);
}
