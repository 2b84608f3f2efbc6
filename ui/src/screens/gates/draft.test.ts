// Tests for turning the gate form into a definition.

import { expect, test } from "vitest";
import type { GateDefinition } from "../../api/types";
import { draftOf, type GateDraft, toDefinition } from "./draft";

const BLANK = draftOf({ kind: "mcp", ask: true, trust_unsigned: false });

function errorOf(draft: Partial<GateDraft>): unknown {
  try {
    return toDefinition("g", { ...BLANK, command: "node", ...draft }, []);
  } catch (thrown) {
    return thrown;
  }
}

test("keys leave the definition, and overwrite no stored secret", () => {
  const env = [
    { name: "API_KEY", value: " k1\n" },
    { name: "DATABASE", value: "postgres://me:k2@localhost/db" },
    { name: "ODD", value: "k3", secret: true },
    { name: "TOKEN_LIMIT", value: "5", secret: false },
    { name: "OTHER_KEY", value: "{{secret:shared}}" },
    { name: "PATH", value: "/bin" },
    { name: "", value: "" },
  ];
  const { definition, secrets } = toDefinition("g", { ...BLANK, command: "node", env }, ["g.API_KEY"]);
  expect(definition.env).toEqual({
    API_KEY: "{{secret:g.API_KEY.2}}",
    DATABASE: "{{secret:g.DATABASE}}",
    ODD: "{{secret:g.ODD}}",
    TOKEN_LIMIT: "5",
    OTHER_KEY: "{{secret:shared}}",
    PATH: "/bin",
  });
  expect([...secrets.values()]).toEqual(["k1", "postgres://me:k2@localhost/db", "k3"]);
});

test("a header's scheme is not part of its secret", () => {
  const headers = [{ name: "Authorization", value: "Bearer k1" }];
  const { definition, secrets } = toDefinition(
    "g",
    { ...BLANK, upstream: "mcp", url: "https://x", headers },
    [],
  );
  expect(definition.headers).toEqual({ Authorization: "Bearer {{secret:g.Authorization}}" });
  expect([...secrets]).toEqual([["g.Authorization", "k1"]]);
});

test("a gate that is opened and saved is the same gate", () => {
  const gate: GateDefinition = {
    kind: "http",
    url: "http://127.0.0.1:3000",
    headers: { "X-API-Key": "{{secret:a}}" },
    token_value: "{{secret:b}}",
    token_argument: "key",
    read_only: ["POST /plan", "POST /search"],
    timeout: 600,
    ask: true,
    keep_requests: 90,
    record_arguments: false,
    trust_unsigned: true,
  };
  expect(toDefinition("g", draftOf(gate), [])).toEqual({ definition: gate, secrets: new Map() });
});

test.each<[Partial<GateDraft>, string]>([
  [{ command: " " }, "command"],
  [{ command: "node 'a" }, "command"],
  [{ command: "KEY=x node" }, "command"],
  [{ command: "node ~/a" }, "command"],
  [{ upstream: "http" }, "url"],
  [{ timeout: "1.5" }, "timeout"],
  [{ env: [{ name: "", value: "x" }] }, "settings"],
  [{ env: ["1", "2"].map((value) => ({ name: "A", value })) }, "settings"],
])("%j is the fault of its %s", (draft, field) => {
  expect(errorOf(draft)).toMatchObject({ field });
});
