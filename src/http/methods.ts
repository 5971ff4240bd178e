/** The methods of RFC 9110 and `PATCH`, as bits of a set for `<Limit>`. `HEAD` is limited with `GET`. */
const METHODS: ReadonlyMap<string, number> = new Map([
  ["GET", 1],
  ["HEAD", 1],
  ["POST", 2],
  ["PUT", 4],
  ["DELETE", 8],
  ["CONNECT", 16],
  ["OPTIONS", 32],
  ["TRACE", 64],
  ["PATCH", 128],
]);

const WEBDAV_METHODS: readonly string[] = [
  ..."PROPFIND PROPPATCH MKCOL COPY MOVE LOCK UNLOCK VERSION-CONTROL CHECKOUT UNCHECKOUT".split(" "),
  ..."CHECKIN UPDATE LABEL REPORT MKWORKSPACE MKACTIVITY BASELINE-CONTROL MERGE".split(" "),
];

export const GET = 1;
/** One bit stands for all the methods that have none of their own. No file is served to any of them. */
export const UNKNOWN_METHOD = 256 << WEBDAV_METHODS.length;
export const EVERY_METHOD = UNKNOWN_METHOD * 2 - 1;

export function methodBit(method: string): number {
  const place = WEBDAV_METHODS.indexOf(method);
  return METHODS.get(method) ?? (place < 0 ? UNKNOWN_METHOD : 256 << place);
}
