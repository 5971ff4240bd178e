import { escapeHtml } from "./escape.ts";

/** A page with this in its head does not make the browser ask for `/favicon.ico`. */
export const NO_ICON = '<link rel="icon" href="data:,">';

/** Returns a whole HTML page. `title` is text. `style` and `body` are markup, and so is `head`, which comes first. */
export function htmlPage(title: string, style: string, body: string, head = ""): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">${head}
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${escapeHtml(title)}</title>
<style>${style}</style>
${body}
</html>
`;
}
