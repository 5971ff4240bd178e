import { replay } from "../support/replay.js";

replay("everyday-2.4");
