import { literalMatch24 } from "./literal-2.4.js";
import { literalMatch12 } from "./literal-scan.js";

/** Who gets a request, by the literal reading of the world's rule set. */
export function literalMatch(world, request) {
  return (world.rules === "2.4" ? literalMatch24 : literalMatch12)(world, request);
}

export function isListening({ listens }, { address, port }) {
  return [`${port}`, `${address}:${port}`, `[${address}]:${port}`].some((listen) => listens.includes(listen));
}
