import { replay } from "../support/replay.js";

replay("faults-2.4");
