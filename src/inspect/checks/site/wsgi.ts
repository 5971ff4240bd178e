// This check finds the Python applications that will not run.
import { existsSync } from "node:fs";
import { toText } from "../../../base/bytes.ts";
import { shortPath } from "../../../base/paths.ts";
import { targetOf } from "../../../config/model/rules/wsgi.ts";
import type { Application } from "../../../site/handlers/wsgi/application.ts";
import { Refusal } from "../../../site/refusal.ts";
import { declaredApplications } from "../../words/wsgi.ts";
import type { Check } from "../finding.ts";

type Fault = readonly [cause: string, fix: string];

function refusalFault({ status, reason }: Refusal): Fault {
  const fix =
    status === 404
      ? "Correct its path"
      : "Define a WSGIDaemonProcess in this server, and name it in WSGIProcessGroup";
  return [`gives ${status}. ${reason}`, fix];
}

function folderFault({ globals, daemon }: Application): Fault | undefined {
  const { home, pythonHome = globals.options.pythonHome } = daemon?.options ?? {};
  if (home && !existsSync(home))
    return [`cannot start, because its home ${home} does not exist`, "Correct home="];
  if (!pythonHome || existsSync(`${pythonHome}/lib`)) return undefined;
  return [
    `cannot start, because ${pythonHome} is not a virtual environment`,
    'Name the folder that "python3 -m venv" made, which holds bin and lib',
  ];
}

export const wsgiBroken: Check = {
  code: "wsgi-broken",
  severity: "warning",
  *find({ config }) {
    for (const { alias, application } of declaredApplications(config)) {
      const [cause, fix] =
        (application instanceof Refusal ? refusalFault(application) : folderFault(application)) ?? [];
      if (cause && fix)
        yield { at: alias.at, message: `${shortPath(toText(targetOf(alias)))} ${cause}`, fix };
    }
  },
};
