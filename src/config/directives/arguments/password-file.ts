import { statSync } from "node:fs";
import { type Bytes, fsPath, toText } from "../../../base/bytes.ts";
import { errorCode } from "../../../base/errors.ts";
import { type Call, rootedBytes, warn } from "../directive.ts";

/** Returns the path of a password or group file. A missing file is only a warning, since it is read at each request. */
export function passwordFile(word: string, call: Call): Bytes {
  const path = rootedBytes(word, call);
  const fault = word === "/dev/null" ? undefined : faultOf(path);
  if (!fault) return path;
  const { reader, statement } = call;
  const message = `${statement.name} ${toText(path)} ${fault}, so nobody can be let in by it`;
  const fix = "Make the file, or correct the path. A relative one starts at ServerRoot, even in a .htaccess";
  if (reader.problems.isLenient) reader.problems.cannotServe(statement.at, message, fix);
  else warn(call, "no-password-file", message, fix);
  return path;
}

/**
 * Returns what is wrong with the file. A closed folder is not reported, because `-t` may run with fewer rights than
 * the server.
 */
function faultOf(path: Bytes): string | undefined {
  try {
    return statSync(fsPath(path)).isDirectory() ? "is a folder" : undefined;
  } catch (error) {
    return errorCode(error) === "EACCES" ? undefined : "does not exist";
  }
}
