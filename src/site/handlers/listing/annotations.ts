// The icons and descriptions of a listing under `FancyIndexing`.
import { type Bytes, toText } from "../../../base/bytes.ts";
import { matchesName } from "../../../base/glob.ts";
import { baseName } from "../../../base/paths.ts";
import { type Annotation, IndexOption, type ListingRules } from "../../../config/model/rules/listing.ts";
import { chargeWildcard } from "../../../lang/pattern/allowance.ts";
import { release } from "../../content.ts";
import { isAnsweredElsewhere } from "../../guard/never-served.ts";
import { representationOf } from "../../headers/types.ts";
import { Refusal } from "../../refusal.ts";
import type { InternalRequest } from "../../request/internal-request.ts";

export interface Annotations {
  readonly icon?: Bytes | undefined;
  /** The text that stands for the icon. */
  readonly alt?: Bytes | undefined;
  /** The description is markup. */
  readonly description?: string | undefined;
}

/** What the patterns of each kind are compared with. A file that has an encoding is not matched by its type. */
type Subject = Partial<Record<Annotation["by"], Bytes>>;

const ANY_FOLDER: Subject = { path: "^^DIRECTORY^^" };
/** How far into a page its title is looked for. */
const TITLE_RANGE = 8192;

/** Returns the value of the first line that matches the first subject, or else the next. */
function find(lines: readonly Annotation[], ...subjects: readonly Subject[]): Bytes | undefined {
  for (const subject of subjects) {
    const line = lines.find(({ by, pattern }) => {
      const text = subject[by];
      return text !== undefined && matchesName(pattern, text, chargeWildcard);
    });
    if (line) return line.value;
  }
  return undefined;
}

function folderAnnotations({ icons, alts, defaultIcon }: ListingRules, folder: Subject): Annotations {
  return {
    icon: find(icons, folder, ANY_FOLDER) ?? defaultIcon,
    alt: find(alts, folder, ANY_FOLDER) ?? "DIR",
  };
}

export function parentAnnotations(rules: ListingRules): Annotations {
  return folderAnnotations(rules, { path: ".." });
}

/** Returns the annotations for a file or folder that has been looked up. `rules` are those of the listed folder. */
export function annotationsOf(found: InternalRequest, rules: ListingRules): Annotations {
  const { filename: path = "", isFolder } = found;
  const written = find(rules.descriptions, { path, name: baseName(path) });
  const description = written === undefined ? undefined : toText(written);
  if (isFolder) return { ...folderAnnotations(rules, { path }), description };
  const { essence, encodings } = representationOf(found);
  const file = encodings.length > 0 ? { path, encoding: encodings.join(", ") } : { path, type: essence };
  const hasTitle = rules.indexOptions & IndexOption.ScanHTMLTitles && file.type === "text/html";
  return {
    icon: find(rules.icons, file) ?? rules.defaultIcon,
    alt: find(rules.alts, file),
    description: description ?? (hasTitle ? titleOf(found) : undefined),
  };
}

/** Returns a page's title as markup with no tags. Only a file that the client would be sent is read. */
function titleOf(found: InternalRequest): string | undefined {
  const { inputs, entry, filename = "", contentHandler, isScript } = found;
  const isSent = entry && contentHandler && !isScript && !isAnsweredElsewhere(found);
  const file = isSent ? inputs.open(entry, filename) : undefined;
  if (!file || file instanceof Refusal) return undefined;
  release(file);
  const start = "bytes" in file ? file.bytes.toString("latin1", 0, TITLE_RANGE) : "";
  const title = /<title>([^<]*)/i.exec(start)?.[1];
  return title && toText(title).replace(/\s+/g, " ").trim();
}
