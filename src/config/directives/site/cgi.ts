// These directives run CGI scripts. Earlier releases accepted most of them unread, so a bad line is only a warning.
import type { ResourceLimit } from "../../../backend/cgi/command.ts";
import { nameOfId, PASSWD_FILE } from "../../../base/accounts.ts";
import { DirectiveError } from "../../problem.ts";
import { integer, keyword, onOff } from "../arguments/values.ts";
import {
  ANYWHERE,
  type Args,
  type Call,
  type Context,
  type Directive,
  type DirectiveGroup,
  MAIN,
  ONE,
  rootedPath,
  SERVER,
  TWO,
  warn,
} from "../directive.ts";
import { alias } from "./mapping.ts";
import { isGranted } from "./php/settings.ts";
import { needModule } from "./programs.ts";
import { milliseconds } from "./proxy/parameters.ts";
import { virtualScriptAliases } from "./virtual-root.ts";

const ANYWHERE_BUT_HTACCESS: readonly Context[] = [...ANYWHERE, "if"];

type Described = Pick<Directive, "name" | "syntax" | "takes" | "default" | "help">;

/** Declares a directive that is accepted anywhere, and is skipped with a warning if it is wrong or stands outside `places`. */
function tolerant(
  described: Described,
  apply: (args: Args, call: Call) => void,
  places?: readonly Context[],
): Directive {
  return {
    ...described,
    contexts: ANYWHERE,
    override: "any",
    apply(args, call) {
      try {
        if (places && !places.includes(call.context)) {
          const place =
            places === MAIN
              ? "outside every section and vhost"
              : "to the server's configuration, outside any section";
          throw new DirectiveError(`${described.name} is not allowed here`, `Move it ${place}`);
        }
        apply(args, call);
      } catch (error) {
        if (!(error instanceof DirectiveError)) throw error;
        const fix = error.fix ?? `Write ${described.name} ${described.syntax}`;
        warn(call, "skipped-line", `${error.message}, so this line is skipped`, fix);
      }
    },
  };
}

function needOverride(call: Call, name: "AuthConfig" | "FileInfo"): void {
  if (!isGranted(call, name))
    throw new DirectiveError(`${call.statement.name} is not allowed here`, `Add ${name} to AllowOverride`);
}

function scriptAlias(name: string, help: string): Directive {
  const plain = alias(name, help);
  return {
    ...plain,
    apply(args, call) {
      plain.apply(args, call);
      needModule(call, `Files under ${args[0]}`, "cgi");
    },
  };
}

function limitValue(word: string): ResourceLimit["soft"] {
  return /^max$/i.test(word) ? "max" : integer(word, 0, Number.MAX_SAFE_INTEGER);
}

function resourceLimit(
  name: string,
  key: "cpuLimit" | "memoryLimit" | "processLimit",
  unit: string,
  what: string,
): Directive {
  const help = `Limits ${what}, for CGI scripts and \`<!--#exec\`. The first value is the soft limit, and the second the hard one.`;
  return tolerant(
    { name, syntax: `${unit}|max [${unit}|max]`, takes: [1, 2], help },
    ([soft, hard], { layer }) => {
      layer[key] = { soft: limitValue(soft), hard: hard === undefined ? undefined : limitValue(hard) };
    },
  );
}

function scriptLogSize(
  name: string,
  key: "scriptLogLength" | "scriptLogBuffer",
  initial: string,
  help: string,
): Directive {
  return tolerant(
    { name, syntax: "BYTES", takes: ONE, default: initial, help },
    ([word], { layer }) => {
      layer[key] = integer(word, 0, Number.MAX_SAFE_INTEGER);
    },
    SERVER,
  );
}

/** Records the user that a line asks scripts to run as. `User` may stand further down, so they are compared last. */
function confine([user]: Args, call: Call): void {
  const { draft } = call.reader;
  const suexec = { user, at: call.statement.at, isOwnUser: false };
  call.layer.suexec = suexec;
  draft.lateChecks.push(() => {
    const uid = process.getuid?.();
    const own = uid ? [`#${uid}`, nameOfId(PASSWD_FILE, uid)] : [];
    suexec.isOwnUser = draft.globals.user ? draft.globals.user.name === user : own.includes(user);
    if (suexec.isOwnUser) return;
    const fix = `Remove the line to run them as User, or give the site a vhostd of its own with User ${user}`;
    warn(
      call,
      "runs-code",
      `vhostd cannot run CGI scripts as ${user}, so those that this line covers get 403`,
      fix,
    );
  });
}

export const cgi: DirectiveGroup = {
  title: "CGI",
  directives: [
    scriptAlias(
      "ScriptAlias",
      "`Alias` for [CGI scripts](cgi.md): each file under PATH is run, with no need for `Options ExecCGI`. None of them is ever sent, however it is reached.",
    ),
    scriptAlias(
      "ScriptAliasMatch",
      "`ScriptAlias` for the paths that a regular expression matches, as with `AliasMatch`.",
    ),
    ...virtualScriptAliases,
    tolerant(
      {
        name: "CGIPassAuth",
        syntax: "On|Off",
        takes: ONE,
        default: "Off",
        help: "Whether a CGI or FastCGI script sees the `Authorization` header. Under `PhpFpm` it always does. In a `.htaccess` it needs `AuthConfig`.",
      },
      ([word], call) => {
        needOverride(call, "AuthConfig");
        call.layer.passesAuthorization = onOff(word);
      },
    ),
    tolerant(
      {
        name: "CGIVar",
        syntax: "REQUEST_URI original-uri|current-uri",
        takes: TWO,
        default: "REQUEST_URI original-uri",
        help: "Whether a script's `REQUEST_URI` is what the client asked for, or the path after rewriting.",
      },
      ([name, word], call) => {
        needOverride(call, "FileInfo");
        keyword(name, ["REQUEST_URI"]);
        call.layer.hasCurrentUri = keyword(word, ["original-uri", "current-uri"]) === "current-uri";
      },
    ),
    ...["CGIScriptTimeout", "CGIDScriptTimeout"].map((name) =>
      tolerant(
        {
          name,
          syntax: "SECONDS",
          takes: ONE,
          default: "Timeout",
          help: "How long a CGI script may be silent. It is then ended, and the client gets 504. The unit `ms`, `mi` or `h` may follow the number.",
        },
        ([word], { layer }) => {
          layer.scriptTimeoutMs = milliseconds(word) || undefined;
        },
        ANYWHERE_BUT_HTACCESS,
      ),
    ),
    tolerant(
      {
        name: "CGIMaxProcesses",
        syntax: "NUMBER",
        takes: ONE,
        default: "64",
        help: "How many CGI scripts each worker runs at once. More requests wait for up to 30 seconds, and then get 503. Only the main server may have this line.",
      },
      ([word], { reader }) => {
        reader.draft.globals.maxCgiProcesses = integer(word, 1, 10_000);
      },
      MAIN,
    ),
    resourceLimit("RLimitCPU", "cpuLimit", "SECONDS", "a process's processor time"),
    resourceLimit("RLimitMEM", "memoryLimit", "BYTES", "a process's address space"),
    resourceLimit(
      "RLimitNPROC",
      "processLimit",
      "NUMBER",
      "the processes and threads that the user may have",
    ),
    tolerant(
      {
        name: "ScriptLog",
        syntax: "FILE",
        takes: ONE,
        help: "Records the request and the output of each CGI script that fails, for debugging. `User` must be allowed to write the file.",
      },
      ([word], call) => {
        call.layer.scriptLog = rootedPath(word, call);
      },
      SERVER,
    ),
    scriptLogSize(
      "ScriptLogLength",
      "scriptLogLength",
      "10385760",
      "Nothing is added to a `ScriptLog` that is larger than this.",
    ),
    scriptLogSize(
      "ScriptLogBuffer",
      "scriptLogBuffer",
      "1024",
      "How much of a request's body `ScriptLog` records, up to 16 KiB.",
    ),
    tolerant(
      {
        name: "SuexecUserGroup",
        syntax: "USER GROUP",
        takes: [1, Number.POSITIVE_INFINITY],
        help: "Scripts always run as `User`. If this line names another user, it is a warning, and the CGI scripts that it covers get 403.",
      },
      confine,
    ),
  ],
};
