// Evaluates the conditions of `<!--#if`, in either syntax.
import { LRUCache } from "lru-cache";
import { type Bytes, toText } from "../../base/bytes.ts";
import type { Groups } from "../../lang/expression/evaluate.ts";
import type { Expression } from "../../lang/expression/expression.ts";
import { ExpressionError } from "../../lang/expression/expression.ts";
import { parseExpression } from "../../lang/expression/parse.ts";
import { testLegacyCondition } from "../../lang/includes/legacy-condition.ts";
import { ElementError } from "../../lang/includes/values.ts";
import { compilePattern, matchPattern, type Pattern, PatternError } from "../../lang/pattern/pattern.ts";
import { verdictOf } from "../request/expressions.ts";
import type { InternalRequest } from "../request/internal-request.ts";
import { isAccessibleUrl } from "../request/subrequests.ts";

const BOUNDS = {
  max: 500,
  maxSize: 256 * 1024,
  sizeCalculation: (_: unknown, key: string) => key.length + 1,
};

let expressions: LRUCache<Bytes, Expression> | undefined;
let patterns: LRUCache<Bytes, Pattern> | undefined;

/** The page that a condition stands in. */
export interface ConditionPage {
  readonly request: InternalRequest;
  /** The groups of the last regular expression that was tried, which `$1` reads. */
  groups: Groups;
  expand(text: Bytes): Bytes;
}

/** Returns whether a condition holds. It throws `ElementError` for one that cannot be evaluated. */
export function testCondition(page: ConditionPage, source: Bytes): boolean {
  try {
    return page.request.rules.ssiHasLegacyConditions
      ? testLegacy(page, source)
      : testExpression(page, source);
  } catch (error) {
    if (error instanceof ExpressionError || error instanceof PatternError)
      throw new ElementError(error.message);
    throw error;
  }
}

function testExpression(page: ConditionPage, source: Bytes): boolean {
  // A page's author is trusted as little as the author of a `.htaccess`.
  expressions ??= new LRUCache<Bytes, Expression>({
    ...BOUNDS,
    memoMethod: (text) => parseExpression(toText(text), { isHtaccess: true, isPage: true }),
  });
  const { holds, groups, headers, error } = verdictOf(page.request, { expression: expressions.memo(source) });
  if (error !== undefined) throw new ElementError(error);
  page.request.varyBy(headers);
  if (/[=!]~/.test(source)) page.groups = groups;
  return holds;
}

function testLegacy(page: ConditionPage, source: Bytes): boolean {
  const { request } = page;
  const host = {
    expand: (text: Bytes) => page.expand(text),
    isAccessible: (url: Bytes) => isAccessibleUrl(request, url),
    matches(pattern: Bytes, text: Bytes): boolean {
      patterns ??= new LRUCache<Bytes, Pattern>({
        ...BOUNDS,
        memoMethod: (each) => compilePattern(toText(each)),
      });
      const match = matchPattern(patterns.memo(pattern), text);
      page.groups = match?.groups ?? [];
      return match !== undefined;
    },
  };
  return testLegacyCondition(source, host, request.dialect.hasFirstIncludes);
}
