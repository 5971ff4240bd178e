import { realpathSync } from "node:fs";
import { basename } from "node:path";
import { obtain } from "../../base/collections.ts";
import { decodeFile } from "../../base/decode.ts";
import { MIB, openRegularFile, readAndClose } from "../../base/files.ts";
import { shortPath } from "../../base/paths.ts";
import type { Position } from "../../base/position.ts";
import { type Call, warn } from "../directives/directive.ts";
import { findIncluded, MAX_FILE_SIZE, readSource } from "../files.ts";
import { dialectOf } from "../model/dialect.ts";
import type { Problems } from "../problem.ts";

/** These two limits stop includes that multiply without looping. */
const MAX_FILES = 200_000;
const MAX_BYTES = 4 * MAX_FILE_SIZE;
const MAX_NAMED = 5;

/** Tracks the files of one reading: which are open, how much has been read, and what the wildcards left out. */
export class FilesRead {
  private readonly problems: Problems;
  private readonly stack: string[] = [];
  private readonly names = new Set<string>();
  /** Maps each file that a wildcard did not match to that `Include` line. */
  private readonly unmatched = new Map<string, Position>();
  private count = 0;
  private size = 0;

  constructor(problems: Problems) {
    this.problems = problems;
  }

  /** Returns the files that an `Include` line names. */
  find(pattern: string, isOptional: boolean, call: Call): readonly string[] {
    const { globals } = call.reader.draft;
    const { files, unmatched, dangling } = findIncluded(pattern, isOptional, dialectOf(globals));
    for (const link of dangling)
      warn(
        call,
        "include-empty",
        `${shortPath(link)} is a link to nothing`,
        "Remove it, or restore its target",
      );
    if (!dialectOf(globals).checksIncludes) return files;
    for (const file of unmatched) this.unmatched.set(file, call.statement.at);
    if (files.length === 0 && !isOptional)
      warn(
        call,
        "include-empty",
        `${shortPath(pattern)} names no file`,
        "Correct it, or write IncludeOptional",
      );
    return files;
  }

  /** Passes a file's bytes to `use`. Opening the file again meanwhile is a loop, which is reported at `at`. */
  open(file: string, at: Position, use: (bytes: Buffer) => void): void {
    const bytes = readSource(file);
    const identity = realpathSync.native(file);
    if (this.stack.includes(identity)) {
      const fix = "Remove this line, or narrow it to a wildcard such as FOLDER/*.conf";
      this.problems.abandon(at, `${file} includes itself, so the Include would loop`, fix);
    }
    this.size += bytes.length;
    if (++this.count > MAX_FILES || this.size > MAX_BYTES)
      this.problems.abandon(at, `The includes come to more than ${MAX_FILES} files or 256 MiB`);
    this.names.add(file);
    this.stack.push(identity);
    try {
      use(bytes);
    } finally {
      this.stack.pop();
    }
  }

  noteUnmatchedVhosts(): void {
    const byLine = new Map<Position, string[]>();
    for (const [file, at] of this.unmatched) {
      const isBackup = this.names.has(file.replace(/~$|\.[^./]*$/, ""));
      if (!this.names.has(file) && !isBackup && holdsVhost(file)) obtain(byLine, at, () => []).push(file);
    }
    for (const [at, files] of byLine) {
      const more = files.length > MAX_NAMED ? ` and ${files.length - MAX_NAMED} more` : "";
      const names = files
        .slice(0, MAX_NAMED)
        .map((file, index) => (index === 0 ? shortPath(file) : basename(file)));
      const message = `This wildcard does not fit ${names.join(", ")}${more}, so the <VirtualHost> there is not read`;
      const fix = "If that site is wanted, rename its file to fit";
      this.problems.add({ code: "include-skips-vhost", severity: "note", at, message, fix });
    }
  }
}

function holdsVhost(file: string): boolean {
  try {
    return /^[ \t]*<VirtualHost\s/im.test(decodeFile(readAndClose(openRegularFile(file), MIB)));
  } catch {
    return false;
  }
}
