import { expect, test } from "vitest";
import { Evaluation, EvaluationError } from "../../../src/lang/expression/evaluate.ts";
import { parseExpression, parseText } from "../../../src/lang/expression/parse.ts";

const VALUES = { "server REMOTE_ADDR": "10.1.2.3", "request x-a": "a", "env a": "env", "note a": "note" };

function evaluation() {
  return new Evaluation({
    read: ({ source, name }) => VALUES[`${source} ${name}`],
    testFile: (letter, path) => letter === path,
    readFile: (name, path) => `${name} ${path}`,
  });
}

test.each([
  "'10' < '9' && 10 -gt 9 && 10 ge 10 && -3 lt 0",
  "' 10x' -eq '010' && 'x' -eq 0 && 9007199254740993 -ne 9007199254740992",
  "99999999999999999999 -eq 9223372036854775807",
  "'a' = 'a' and not 'a' == 'A' or false",
  "true || false && false",
  "'b' in {'a', 'b'} && !'c' -in {'a'} && !('' in PeerExtList('1.2'))",
  "'a/b.c' -strmatch 'a*.?' && 'AB' -strcmatch '[a]b' && !('a/b' -fnmatch 'a*') && 'a' -STRMATCH 'a'",
  "-R '10.1' && -R '10.0.0.0/255.0.0.0' && !-R '::/0' && '::ffff:10.1.2.3' -ipmatch '10.0.0.0/8'",
  "!('name.test' -ipmatch '0.0.0.0/0') && !('10.0.0.0/8' -ipmatch '10.0.0.0/8')",
  "-T 'yes' && !-T 'OFF' && !-T '' && !-T 0 && -n 0 && -z ''",
  "-d 'd' && -e 'e' && -f 'f' && -s 's' && -L 'l' && -h 'l' && -x 'x' && -F 'F' && -U 'U' && -A 'U'",
  "'ab' =~ m#(a)(B)#i && '$2$1' == 'ba' && $0 == 'ab'",
  "'a' =~ /(a)/ && 'b' =~ /b/ && $1 == 'a'",
  "'a' =~ /(a)/ && 'b' !~ /(c)/ && $1 == ''",
  "req('x-' . 'A') . %{HTTP:X-A} . http('X-A') . 1 == 'aaa1'",
  "'\\101\\t\\'' == \"A\t'\" && '}' == \"}\"",
])("%s holds", (source) => {
  expect(evaluation().test(parseExpression(source))).toBe(true);
});

test.each([
  ["%{toupper:aé}|%{TOLOWER:AÉ}", Buffer.from("Aé|aÉ").toString("latin1")],
  ["%{escape:a b?/é}", "a%20b%3f/%c3%a9"],
  ["%{unescape:a%2fb%41}|%{unescape:a%zz}|%{unescape:a%00}", "a%2fbA||"],
  ["%{base64:%{HTTP:X-A}}|%{unbase64:YWJj!ZA}|%{unbase64:YQBi}", "YQ==|abc|a"],
  ["%{md5:foo}", "acbd18db4cc2f85cedef654fccc4a4d8"],
  ["%{sha1:foo}", "0beec7b5ea3f0fdbc95d0dd47f3c5bc275da8a33"],
  ["%{ldap:a*(b),=}", "a\\2a\\28b\\29\\2c="],
  ["%{file:/a} %{filesize:/b} %{reqenv:A} %{note:A}", "file /a filesize /b env note"],
  ['it\'s 100% \\%{a} $ "so" }', 'it\'s 100% %{a} $ "so" }'],
])("the string %s", (source, value) => {
  expect(evaluation().fill(parseText(source))).toBe(value);
});

test.each([
  ["%{HTTPS} => 'on'", 11, "> stands where a quoted string"],
  ["%{HTTPS} == on", 13, "on stands where a quoted string"],
  ["%{HTTPS} is 'on'", 10, "an operator"],
  ["true && 'open == 1", 9, "closing '"],
  ["(true || false", 15, "it ends where"],
  ["true false", 6, "&&, || or the end"],
  ["-n %{HTTP_X_KEY}", 4, "%{HTTP:X-KEY}"],
  ["-n %{STAGE}", 4, "%{ENV:STAGE}"],
  ["-n trim('a')", 4, "trim is not a function"],
  ["'a' =~ /(/", 8, "not a regular expression"],
  ["-R %{HTTP_HOST}", 4, "fixed network"],
  ["'a' in {}", 9, "a quoted string"],
  [`${"(".repeat(100_000)}true`, 34, "deeper than 32"],
  [`-n ${"%{md5:".repeat(100_000)}`, 202, "deeper than 32"],
])("a fault is named, with its column (%#)", (source, column, words) => {
  expect(() => parseExpression(source)).toThrow(
    expect.objectContaining({ column, message: expect.stringContaining(words) }),
  );
});

test.each(["file('/a')", "%{filesize:/a}", "md5(osenv('HOME'))"])("a .htaccess may not use %s", (word) => {
  expect(() => parseExpression(`-n ${word}`, { isHtaccess: true })).toThrow(".htaccess");
});

test("functions that feed each other cannot make a value without bound", () => {
  const source = `-n ${"base64(".repeat(30)}'${"a".repeat(8000)}'${")".repeat(30)}`;
  expect(() => evaluation().test(parseExpression(source))).toThrow(EvaluationError);
});
