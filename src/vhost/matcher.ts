import { remembered } from "../base/remembered.ts";
import type { Config } from "../config/model/config.ts";
import type { VhostRules } from "../config/model/rule-set.ts";
import { apache12Matcher } from "./apache-1.2/matcher.ts";
import { apache24Matcher } from "./apache-2.4/matcher.ts";
import type { Matcher } from "./match.ts";

const MATCHERS: Readonly<Record<VhostRules, (config: Config) => Matcher>> = {
  manual: apache12Matcher,
  "1.2.2": apache12Matcher,
  "2.4": apache24Matcher,
};

/**
 * Returns the matcher for a configuration's rule set. It is made once, so the checks and the server share its
 * indexes.
 */
export const matcherFor = remembered((config: Config) => MATCHERS[config.vhostRules](config));
