import { replay } from "../support/replay.js";

/** Apache 1.2 ignored the guard in this scenario's `<Files tell.pl>`. vhostd matches the base name, as the manual says. */
const instead = (scenario, send) =>
  scenario === "cgi-1.2-1" && send.startsWith("GET /abc/tell.pl ") ? { status: 403 } : undefined;

replay("cgi", { instead });
