import { type Bytes, toText } from "../../base/bytes.ts";
import { EVERY_METHOD } from "../../http/methods.ts";
import { type CompatMode, NO_COMPROMISE, nextCompromise, notesOn } from "../compat/compromise.ts";
import type { Globals } from "../model/config.ts";
import type { Grants } from "../model/rules/permissions.ts";
import type { Layer } from "../model/rules/rules.ts";
import type { Problem } from "../problem.ts";
import { Interpreter } from "./interpreter.ts";

export interface Htaccess {
  readonly layer: Layer;
  /** With any error among them, the layer must not be used. */
  readonly problems: readonly Problem[];
}

type Interpreted = Pick<Interpreter, "problems" | "concessions"> & { readonly layer: Layer };

export function readHtaccess(bytes: Buffer, path: Bytes, grants: Grants, globals: Globals): Htaccess {
  let failure: readonly Problem[] = [];
  for (let compromise: CompatMode | undefined = NO_COMPROMISE; compromise; ) {
    const { layer, problems, concessions } = readOnce(bytes, path, grants, globals, compromise);
    if (compromise.avoided.length === 0) failure = problems.all;
    const next = nextCompromise(compromise, concessions.met, problems.all);
    if (!next && problems.errorCount === 0)
      return { layer, problems: [...problems.all, ...notesOn(compromise)] };
    compromise = next;
  }
  return { layer: {}, problems: failure };
}

function readOnce(
  bytes: Buffer,
  path: Bytes,
  { overrides, overrideList }: Grants,
  globals: Globals,
  compromise: CompatMode,
): Interpreted {
  const file = toText(path);
  const interpreter = new Interpreter(
    { root: globals.serverRoot, file, env: undefined, overrideList, isLenient: globals.isLenient },
    globals.vhostRules,
    compromise,
  );
  const { draft, problems, concessions } = interpreter;
  draft.globals.definitions = globals.definitions;
  const folder = path.slice(0, path.lastIndexOf("/") + 1);
  const layer: Layer = {};
  const scope = {
    context: "htaccess",
    server: draft.main,
    layer,
    methods: EVERY_METHOD,
    overrides,
    folder,
  } as const;
  problems.collect(() => interpreter.run(interpreter.parse(bytes, file), scope));
  return { layer, problems, concessions };
}
