import { expect } from "vitest";

function comparable(name, value) {
  if (value === undefined || value === null) return null;
  if (name === "content-type") return value.split(";")[0].toLowerCase();
  return name === "connection" ? value.toLowerCase() : value;
}

/** Holds a response to what a corpus has recorded. */
export function expectRecorded({ status, headers, body }, certificate, wanted, label) {
  expect([wanted.status].flat(), label).toContain(status);
  if ("body" in wanted) expect(body, label).toBe(wanted.body);
  for (const text of wanted.has ?? []) expect(body, label).toContain(text);
  for (const text of wanted.lacks ?? []) expect(body, label).not.toContain(text);
  for (const [name, value] of Object.entries(wanted.headers ?? {})) {
    if (value === true) expect(headers, label).toHaveProperty(name);
    else expect(comparable(name, headers[name]), `${label}: ${name}`).toBe(comparable(name, value));
  }
  if (wanted.certificate) expect(certificate, label).toBe(wanted.certificate);
}
