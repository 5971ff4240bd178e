import { expect, onTestFinished, test, vi } from "vitest";
import { strftime } from "../../src/http/strftime.ts";

const FORMAT =
  "%a %A %b %B %c|%C %d %D %e %F %g %G %h %H %I %j %k %l %m %M %p %P %r %R %s %S %T %u %U %V %w %W %x %X %y %Y %z %% %-d %_m %Q %Ey %^a";

// What GNU date prints.
test.each([
  [
    "UTC",
    1798761600,
    "Fri Friday Jan January Fri Jan  1 00:00:00 2027|20 01 01/01/27  1 2027-01-01 26 2026 Jan 00 12 001  0 12 01 00 AM am 12:00:00 AM 00:00 1798761600 00 00:00:00 5 00 53 5 00 01/01/27 00:00:00 27 2027 +0000 % 1  1 %Q 27 FRI",
  ],
  [
    "Asia/Kolkata",
    1735574400,
    "Mon Monday Dec December Mon Dec 30 21:30:00 2024|20 30 12/30/24 30 2024-12-30 25 2025 Dec 21 09 365 21  9 12 30 PM pm 09:30:00 PM 21:30 1735574400 00 21:30:00 1 52 01 1 53 12/30/24 21:30:00 24 2024 +0530 % 30 12 %Q 24 MON",
  ],
  [
    "America/St_Johns",
    870000000,
    "Sun Sunday Jul July Sun Jul 27 08:10:00 1997|19 27 07/27/97 27 1997-07-27 97 1997 Jul 08 08 208  8  8 07 10 AM am 08:10:00 AM 08:10 870000000 00 08:10:00 7 30 30 0 29 07/27/97 08:10:00 97 1997 -0230 % 27  7 %Q 97 SUN",
  ],
])("in %s", (zone, second, text) => {
  vi.stubEnv("TZ", zone);
  onTestFinished(() => vi.unstubAllEnvs());
  expect(strftime(FORMAT, new Date(second * 1000))).toBe(text);
});
