// Apache's own words for a refused client, which are what fail2ban looks for.
import { toText } from "../base/bytes.ts";
import type { Refusal } from "../site/refusal.ts";
import type { RequestContext } from "../site/request/context.ts";

/**
 * Returns Apache's message for a denied client. Other refusals have none, and nor has a first request for a password.
 */
export function denialMessage(context: RequestContext, { denial }: Refusal): string | undefined {
  // fail2ban passes over a name that begins with a backquote.
  const user = context.user?.replaceAll("`", "\\x60");
  const path = toText(context.path);
  switch (denial) {
    case "allow-deny":
      return `AH01797: client denied by server configuration: ${toText(context.filename ?? context.path)}`;
    case "require":
      return `AH01630: client denied by server configuration: ${toText(context.filename ?? context.path)}`;
    case "unknown-user":
      return `AH01618: user ${user} not found: ${path}`;
    case "wrong-password":
      return `AH01617: user ${user}: authentication failure for "${path}": Password Mismatch`;
    case "user-not-admitted":
      return `AH01631: user ${user}: authorization failure for "${path}": `;
    default:
      return undefined;
  }
}
