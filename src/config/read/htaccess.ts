import { type Bytes, toText } from "../../base/bytes.ts";
import { EVERY_METHOD } from "../../http/methods.ts";
import type { Globals } from "../model/config.ts";
import type { Layer } from "../model/rules/rules.ts";
import type { Problem } from "../problem.ts";
import { Interpreter } from "./interpreter.ts";

export interface Htaccess {
  readonly layer: Layer;
  /** With any error among them, the layer must not be used. */
  readonly problems: readonly Problem[];
}

export function readHtaccess(bytes: Buffer, path: Bytes, overrides: number, globals: Globals): Htaccess {
  const file = toText(path);
  const interpreter = new Interpreter(
    { root: globals.serverRoot, file, env: undefined, isLenient: globals.isLenient },
    globals.vhostRules,
  );
  const { draft, problems } = interpreter;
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
  return { layer, problems: problems.all };
}
