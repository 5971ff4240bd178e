import { expect, test } from "vitest";
import { playStored } from "../../scripts/checks/releases/stored.js";
import { RELEASES } from "../../scripts/lib/releases.js";
import { VHOSTD } from "../support/command.js";
import { makeRoot } from "../support/root.js";

test.each(RELEASES.map((_, index) => index + 1))(
  "a server root of format %d serves as it did",
  async (format) => {
    const { expected, actual } = await playStored(VHOSTD, format, makeRoot());
    expect(actual).toEqual(expected);
  },
);
