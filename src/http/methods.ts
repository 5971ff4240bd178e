/** The standard methods, as bits of a set for `<Limit>`. `HEAD` is limited with `GET`. */
export const METHODS: ReadonlyMap<string, number> = new Map([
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

export const GET = 1;
export const EVERY_METHOD = 255;
