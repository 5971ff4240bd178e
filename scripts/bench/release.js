// An earlier vhostd, so that a run shows what has been gained or lost since.
import * as releases from "../lib/releases.js";

export const [RELEASE] = releases.RELEASES;

export const releaseProgram = (folder) => releases.releaseProgram(folder, RELEASE);
export const buildRelease = (folder) => releases.buildRelease(folder, RELEASE);
