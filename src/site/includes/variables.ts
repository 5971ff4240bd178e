import type { Bytes } from "../../base/bytes.ts";
import { backslashShellSigns, percentDecode } from "../../base/escape.ts";
import { baseName } from "../../base/paths.ts";
import { strftime } from "../../http/strftime.ts";
import { cgiVariables } from "../handlers/cgi/variables.ts";
import { Env } from "../request/env.ts";
import type { InternalRequest } from "../request/internal-request.ts";

/** Formats a time in seconds as GMT. `strftime` knows only local time, so it is given one that reads the same. */
function formatGmt(format: Bytes, second: number): Bytes {
  const offsetMs = new Date(second * 1000).getTimezoneOffset() * 60_000;
  const zoneless = format.replace(/%[%Zz]/g, (code) => ({ "%Z": "GMT", "%z": "+0000" })[code] ?? code);
  return strftime(zoneless, new Date(second * 1000 + offsetMs));
}

/**
 * The variables of a page, which all the pages that it includes share. They are gathered when one is first needed,
 * because they depend on the whole request: a page that uses none can be cached.
 */
export class PageVariables {
  private readonly page: InternalRequest;
  private gathered: Env | undefined = undefined;

  /** `page` is the outermost page. */
  constructor(page: InternalRequest) {
    this.page = page;
  }

  get all(): Env {
    this.gathered ??= this.gather();
    return this.gathered;
  }

  /** Writes the three dates in a format. */
  formatDates(format: Bytes, env = this.all): void {
    const { inputs, entry } = this.page;
    const now = inputs.second();
    env.set("DATE_LOCAL", strftime(format, new Date(now * 1000)));
    env.set("DATE_GMT", formatGmt(format, now));
    env.set("LAST_MODIFIED", strftime(format, entry?.stats.mtime ?? new Date(0)));
  }

  /** Sets the query. Pages put its decoded form into commands, so Apache escapes what a shell would act on. */
  setQuery(query: Bytes, env = this.all): void {
    env.set("QUERY_STRING", query);
    env.set("QUERY_STRING_UNESCAPED", backslashShellSigns(percentDecode(query)));
  }

  private gather(): Env {
    const { page } = this;
    const { filename = "", pathInfo, path, entry, inputs, rules } = page;
    const env = new Env(cgiVariables(page, { filename, pathInfo }));
    const query = page.readQuery();
    this.formatDates(rules.ssiTimeFormat, env);
    env
      .set("DOCUMENT_URI", path)
      .set("DOCUMENT_ARGS", query ?? "")
      .set("DOCUMENT_NAME", baseName(filename));
    env.set("USER_NAME", (entry && inputs.disk().userName(entry.stats.uid)) ?? "<unknown>");
    if (pathInfo !== "") env.set("DOCUMENT_PATH_INFO", pathInfo);
    if (query !== undefined) this.setQuery(query, env);
    return env;
  }
}
