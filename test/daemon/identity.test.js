import { expect, test } from "vitest";
import { load } from "../support/root.js";

test.each(["User #4294967296", "Group #4294967296", "User #-4294967296", "User #8589934592"])(
  "%s is an error, and does not wrap round to root",
  async (line) => {
    expect((await load(line)).errors).toEqual([expect.stringContaining("is out of range")]);
  },
);

test.each(["User #4294967294", "User #-2", "Group #-1"])("%s is read", async (line) => {
  expect((await load(line)).errors).toEqual([]);
});
