// Writes docs/directives.md from the directive table.
import { writeFileSync } from "node:fs";
import { referenceMarkdown } from "../../dist/config/reference.js";

writeFileSync(new URL("../../docs/directives.md", import.meta.url), referenceMarkdown());
