import { expect, test } from "vitest";
import { passwordFits } from "../../../src/site/guard/passwords/hashes.ts";

// Written by Apache's htpasswd -B.
test.each([
  ["in Latin-1", "p\xe4ss", "p\xc3\xa4ss", "$2y$04$Z7Ol86DwZU3vY0R7vUapdeSmRKaYQZrLyDQR8ZKM9C0YnyHUuyI1m"],
  [
    "of more than 72 bytes",
    "x".repeat(80),
    "x".repeat(71),
    "$2y$04$boAV68Aran4p2lyKZfM4xeePO7QnT.yp0ulpJ9bEmkJ3SNZODmc6i",
  ],
  ["that is empty", "", "x", "$2y$04$U/XroJc733wqib2IfS4O2.aE0vT7BUJdE41TTQWvNTzl0LmfqtYUm"],
])("bcrypt checks a password %s as bytes", async (_, right, wrong, hash) => {
  for (const kind of ["$2y", "$2a", "$2b"]) {
    const written = kind + hash.slice(3);
    expect([await passwordFits(right, written), await passwordFits(wrong, written)]).toEqual([true, false]);
  }
});
