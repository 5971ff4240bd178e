import { statSync } from "node:fs";
import { type Bytes, fsPath, toText } from "../../../base/bytes.ts";
import { errorCode } from "../../../base/errors.ts";
import { type Call, rootedBytes, warn } from "../directive.ts";

/** A password or group file. It is read at each request, so one that is missing now is no error. */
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

/** Whoever checks the configuration may lack the server's rights, so a closed folder is no fault. */
function faultOf(path: Bytes): string | undefined {
  try {
    return statSync(fsPath(path)).isDirectory() ? "is a folder" : undefined;
  } catch (error) {
    return errorCode(error) === "EACCES" ? undefined : "does not exist";
  }
}
