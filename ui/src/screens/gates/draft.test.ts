// Tests for turning the gate form into a definition.

import { expect, test } from "vitest";
import type { GateDefinition, GateStatus } from "../../api/types";
import { draftOf, type GateDraft, tickedSecret, toDefinition } from "./draft";

const NEW: GateDefinition = { kind: "mcp", ask: true, trust_unsigned: false };
const LOCAL: Partial<GateStatus> = {
  command: ["node", "my server.js"],
  cwd: "/srv",
  read_only: ["read_file"],
};
const REMOTE: Partial<GateStatus> = {
  url: "https://a.test/mcp",
  read_only: ["read_file"],
  oauth: { client_id: "a" },
};

function stored(fields: Partial<GateStatus>): GateStatus {
  const health = { state: "idle", last_error: null, last_error_at: null } as const;
  return { ...NEW, name: "g", needs_review: false, health, ...fields };
}

function saved(base: GateDefinition, changes: Partial<GateDraft> = {}): GateDefinition {
  return toDefinition({ ...draftOf(base), ...changes }, base);
}

test.each<Partial<GateStatus>>([
  {
    kind: "http",
    url: "http://127.0.0.1:3000?key=public",
    headers: { "X-API-Key": "{{secret:a}}", "X-Sort-Key": "name" },
    not_secret: ["X-Sort-Key", "?key"],
    token_value: "{{secret:b}}",
    token_argument: "key",
    token_routes: ["POST /plan"],
    read_only: ["POST /plan", "POST /*/search"],
    patterns: false,
    timeout: 600,
    calls_per_minute: 5,
    keep_requests: 90,
    record_arguments: false,
    trust_unsigned: true,
  },
  {
    ...LOCAL,
    not_secret: ["#1"],
    sessions: "own",
    sampling: true,
    unknown_methods: false,
    folders: ["/a b"],
    inherit: ["A", "B"],
  },
  REMOTE,
])("a gate that is opened and saved is the same gate: %j", (fields) => {
  expect(saved(stored(fields))).toEqual({ ...NEW, ...fields });
});

test("a gate's status is never part of a save", () => {
  const status = { version: "1", changed_tools: ["look"], needs_review: true };
  const gate = stored({ ...REMOTE, read_only: [], ...status, sign_in: { state: "lapsed", at: null } });
  expect(saved(gate)).toEqual({ ...NEW, ...REMOTE, read_only: [] });
});

test("a default is sent only to undo what is stored", () => {
  expect(saved(NEW, { command: "node" })).toEqual({ ...NEW, command: ["node"] });
  const unusual = { sessions: "own", sampling: true, unknown_methods: false, calls_per_minute: 5 } as const;
  const gate = stored({ ...LOCAL, ...unusual, folders: ["/a"], inherit: ["A"], not_secret: ["GONE"] });
  expect(toDefinition(draftOf(stored(LOCAL)), gate)).toMatchObject({
    sessions: "shared",
    sampling: false,
    unknown_methods: true,
    calls_per_minute: 0,
    folders: [],
    inherit: [],
    not_secret: [],
  });
});

test.each<[Partial<GateStatus>, Partial<GateDraft>]>([
  [LOCAL, { command: "node other.js" }],
  [LOCAL, { cwd: "/elsewhere" }],
  [REMOTE, { url: "https://b.test/mcp" }],
  [{ ...LOCAL, needs_review: true }, { command: "other" }],
])("another server inherits no review and no OAuth client: %j, %j", (gate, changes) => {
  const { read_only, oauth } = saved(stored(gate), changes);
  expect([read_only, oauth]).toEqual([[], undefined]);
});

test("a gate whose server never listed its tools is mended as a new one is added", () => {
  expect(saved(stored({ command: ["mistyped"] }), { command: "node" }).read_only).toBeUndefined();
});

test("an OAuth client can be given, cleared, and given anew for another URL", () => {
  const none = draftOf(NEW).oauth;
  const oauth = { id: " b ", secret: "s", scopes: "read  a,b", redirectUri: "" };
  const given = { client_id: "b", client_secret: "s", scopes: ["read", "a,b"] };
  expect(saved(NEW, { upstream: "mcp", url: "https://a.test", oauth }).oauth).toEqual(given);
  expect(saved(stored(REMOTE), { oauth: none }).oauth).toEqual({});

  const gate = stored({ ...REMOTE, oauth: { client_id: "a", client_secret: "{{secret:a}}" } });
  expect(saved(gate, { url: "https://b.test", oauth }).oauth).toEqual(given);
  const withOldSecret = { url: "https://b.test", oauth: { ...oauth, secret: "{{secret:a}}" } };
  expect(() => saved(gate, withOldSecret)).toThrow(expect.objectContaining({ field: "secret" }));
});

test("the same server keeps its review, but the server's own word is never saved as one", () => {
  const changes = { command: ` node  "my server.js" `, env: [{ name: "A", value: "1" }] };
  expect(saved(stored(LOCAL), changes).read_only).toEqual(["read_file"]);
  expect(saved(stored({ ...LOCAL, needs_review: true }), changes).read_only).toBeUndefined();
});

test("only a person's own choices of what is secret are sent", () => {
  const env = [
    { name: "API_KEY", value: "k" },
    { name: " CITY ", value: "Oslo", secret: true },
    { name: "SORT_KEY", value: "name", secret: false },
    { name: "", value: "", secret: false },
  ];
  const draft = { ...draftOf(NEW), command: "node", env };
  expect([tickedSecret(draft), toDefinition(draft, NEW).not_secret]).toEqual([["CITY"], ["SORT_KEY"]]);
});

test.each<[Partial<GateDraft>, string]>([
  [{ command: " " }, "command"],
  [{ command: "node 'a" }, "command"],
  [{ command: "KEY=x node" }, "command"],
  [{ command: "node ~/a" }, "command"],
  [{ upstream: "http" }, "url"],
  [{ upstream: "mcp", url: "https://a.test", oauth: { ...draftOf(NEW).oauth, secret: "s" } }, "client_id"],
  [{ timeout: "1.5" }, "timeout"],
  [{ callsPerMinute: "many" }, "rate"],
  [{ env: [{ name: "", value: "x" }] }, "settings"],
  [{ env: ["1", "2"].map((value) => ({ name: "A", value })) }, "settings"],
])("%j is the fault of its %s", (changes, field) => {
  expect(() => saved(NEW, { command: "node", ...changes })).toThrow(expect.objectContaining({ field }));
});
