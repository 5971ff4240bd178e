import { type Bytes, toText } from "../../base/bytes.ts";
import { EVERY_METHOD } from "../../http/methods.ts";
import { type CompatMode, NORMAL_MODE, nextMode, warningsOf } from "../compat/mode.ts";
import type { Globals } from "../model/config.ts";
import type { Grants } from "../model/rules/permissions.ts";
import type { Layer } from "../model/rules/rules.ts";
import type { Problem } from "../problem.ts";
import { Interpreter } from "./interpreter.ts";

export interface Htaccess {
  readonly layer: Layer;
  /** If any problem is an error, the layer must not be used. */
  readonly problems: readonly Problem[];
}

type Interpreted = Pick<Interpreter, "problems" | "compat"> & { readonly layer: Layer };

export function readHtaccess(bytes: Buffer, path: Bytes, grants: Grants, globals: Globals): Htaccess {
  let failure: readonly Problem[] = [];
  for (let mode: CompatMode | undefined = NORMAL_MODE; mode; ) {
    const { layer, problems, compat } = readOnce(bytes, path, grants, globals, mode);
    if (mode.avoided.length === 0) failure = problems.all;
    const next = nextMode(mode, compat.findings, problems.all);
    if (!next && problems.errorCount === 0)
      return { layer, problems: [...problems.all, ...warningsOf(mode)] };
    mode = next;
  }
  return { layer: {}, problems: failure };
}

function readOnce(
  bytes: Buffer,
  path: Bytes,
  { overrides, overrideList }: Grants,
  globals: Globals,
  mode: CompatMode,
): Interpreted {
  const file = toText(path);
  const interpreter = new Interpreter(
    { root: globals.serverRoot, file, env: undefined, overrideList, isLenient: globals.isLenient },
    globals.vhostRules,
    mode,
  );
  const { draft, problems, compat } = interpreter;
  draft.globals.definitions = globals.definitions;
  draft.globals.movedFolders = globals.movedFolders;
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
  return { layer, problems, compat };
}
