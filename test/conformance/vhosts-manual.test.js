import { replay } from "../support/replay.js";

replay("vhosts-manual");
