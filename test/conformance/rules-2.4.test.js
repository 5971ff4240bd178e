import { replay } from "../support/replay.js";

replay("rules-2.4");
