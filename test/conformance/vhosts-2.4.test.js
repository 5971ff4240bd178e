import { replay } from "../support/replay.js";

replay("vhosts-2.4");
