// Whether a configuration may use CGI and includes. An upgrade must give nobody a new way to run a program.
import { mayRunPrograms, type ProgramModule } from "../../model/config.ts";
import { type Call, warn } from "../directive.ts";

/** Records that a line asks for CGI or includes. Only one in the main files switches them on. */
export function askForPrograms({ overrides, reader }: Call): void {
  if (overrides === undefined) reader.draft.globals.definitions.asksForPrograms = true;
}

/** Records that a line needs a module, and warns that its files get 403 if the module turns out to be off. */
export function needModule(call: Call, subject: string, module: ProgramModule): void {
  const { draft } = call.reader;
  const check = (): void => {
    if (mayRunPrograms(draft.globals, module)) return;
    const [cause, fix] = draft.globals.definitions.listsModules
      ? [`no LoadModule names ${module}_module`, `Add LoadModule ${module}_module modules/mod_${module}.so`]
      : [
          "the main configuration asks for neither CGI nor includes",
          `Write Options ${module === "cgi" ? "+ExecCGI" : "+Includes"} in this folder's <Directory>`,
        ];
    warn(call, "runs-code", `${subject} would have been run or interpreted; ${cause}, so they get 403`, fix);
  };
  askForPrograms(call);
  // A `LoadModule` may stand further down.
  if (call.overrides === undefined) draft.lateChecks.push(check);
  else check();
}
