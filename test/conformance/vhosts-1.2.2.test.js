import { replay } from "../support/replay.js";

replay("vhosts-1.2.2");
