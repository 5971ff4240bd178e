const MONTHS: readonly string[] = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const DAYS: readonly string[] = "Sun Mon Tue Wed Thu Fri Sat".split(" ");

const TIME = String.raw`(?<time>\d\d:\d\d:\d\d)`;
/** The three formats of RFC 9110, section 5.6.7. */
const FORMATS: readonly RegExp[] = [
  String.raw`^\w{3}, (?<day>\d\d) (?<month>\w{3}) (?<year>\d{4}) ${TIME} GMT$`,
  String.raw`^\w{6,9}, (?<day>\d\d)-(?<month>\w{3})-(?<year>\d\d) ${TIME} GMT$`,
  String.raw`^\w{3} (?<month>\w{3}) (?<day>[ \d]\d) ${TIME} (?<year>\d{4})$`,
].map((source) => new RegExp(source));

export function twoDigits(value: number): string {
  return value < 10 ? `0${value}` : `${value}`;
}

/** Formats an HTTP date. It is several times as fast as `toUTCString`, which counts when every file is new to the cache. */
export function formatDate(seconds: number): string {
  const date = new Date(seconds * 1000);
  const day = `${twoDigits(date.getUTCDate())} ${MONTHS[date.getUTCMonth()]} ${date.getUTCFullYear()}`;
  const time = `${twoDigits(date.getUTCHours())}:${twoDigits(date.getUTCMinutes())}:${twoDigits(date.getUTCSeconds())}`;
  return `${DAYS[date.getUTCDay()]}, ${day} ${time} GMT`;
}

/** Returns seconds since 1970, or undefined for anything that is no HTTP date. */
export function parseDate(text: string | undefined): number | undefined {
  if (text === undefined) return undefined;
  for (const format of FORMATS) {
    const { day = "", month = "", year = "", time } = format.exec(text)?.groups ?? {};
    if (!time) continue;
    const monthAndDay = `${twoDigits(MONTHS.indexOf(month) + 1)}-${twoDigits(Number(day))}`;
    const date = new Date(`${year.length === 2 ? fullYear(Number(year)) : year}-${monthAndDay}T${time}Z`);
    return date.getUTCDate() === Number(day) ? date.getTime() / 1000 : undefined;
  }
  return undefined;
}

/** Returns the latest year with these last two digits that is at most fifty years ahead. */
function fullYear(lastDigits: number): number {
  const latest = new Date().getUTCFullYear() + 50;
  return latest - ((latest - lastDigits) % 100);
}
