// Tests for the gate that is offered for a refused host.

import { expect, test } from "vitest";
import type { GateStatus } from "../../api/types";
import { gateFor, gateOffer } from "./runs";

test.each([
  ["api.github.com", 443, "api-github-com", "https://api.github.com"],
  ["github.com.example.net", 8443, "github-com-example-net", "https://github.com.example.net:8443"],
  ["10.0.0.7", 80, "10-0-0-7", "http://10.0.0.7"],
  ["fd00::1", 3000, "fd00-1", "https://[fd00::1]:3000"],
])("%s:%i is offered a gate that names all of it", (host, port, name, url) => {
  expect(gateOffer({ host, port })).toEqual({ name, url });
});

test("a name that is too long keeps the end of the host, which says whose it is", () => {
  expect(gateOffer({ host: `${"github.".repeat(20)}example.net`, port: 443 })?.name).toMatch(
    /^[a-z][a-z-]{51,52}-example-net$/,
  );
});

test.each(["(withheld)", "", "a.com/path", "a.com@b.com", "{{secret:key}}.a.com", "1:2"])(
  "%j gets no offer",
  (host) => {
    expect(gateOffer({ host, port: 443 })).toBeUndefined();
  },
);

test("a gate counts only for its own host and port", () => {
  const gates = [
    { name: "tools", kind: "mcp", url: "https://b.com/mcp" },
    { name: "a", kind: "http", url: "https://a.com/v1" },
    { name: "local", kind: "http", url: "http://localhost:3000" },
  ] as GateStatus[];
  const found = (host: string, port: number) => gateFor({ host, port }, gates)?.name;
  expect([found("a.com", 443), found("localhost", 3000)]).toEqual(["a", "local"]);
  expect([found("a.com", 80), found("b.com", 443), found("(withheld)", 443)].filter(Boolean)).toEqual([]);
});
