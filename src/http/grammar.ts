/** The source of a pattern for RFC 9110's `token`: a method, or a header's name. */
export const TOKEN: string = /[\w!#$%&'*+\-.^`|~]+/.source;

export const SCHEME: RegExp = /^([a-z][a-z\d+\-.]*):/i;

export function beginsWithScheme(text: string): boolean {
  return SCHEME.test(text);
}
