import { RULE_SETS } from "../../model/rule-set.ts";
import { keyword } from "../arguments/values.ts";
import { type Directive, MAIN, ONE } from "../directive.ts";

export const vhostRules: Directive = {
  name: "VhostRules",
  syntax: RULE_SETS.join("|"),
  takes: ONE,
  contexts: MAIN,
  default: "manual",
  help: "Which Apache to follow where they disagree: Apache 1.2's manual page, the released 1.2.2, or Apache 2.4. `2.4` must come before every section. `--rules NAME` overrides this line.",
  apply([word], { reader }) {
    reader.chooseRules(keyword(word, RULE_SETS));
  },
};
