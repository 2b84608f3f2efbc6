// A connection that does not work is never shown as sound, and no server is imported with a hole in it.

import { expect, test } from "vitest";
import type { ClientStatus, FoundServer } from "../../../api/types";
import { choiceOf, connectionFault, firstToConnect } from "./clients";

const cursor: ClientStatus = {
  client: "cursor",
  name: "Cursor",
  found: true,
  is_listed: true,
  has_project_file: true,
  file: "mcp.json",
  gates: ["files", "mail"],
  restorable: [],
  outdated: false,
  locked_out: [],
  fault: null,
};

test("each way in which a connection breaks has a warning, at the gates that it breaks", () => {
  expect(connectionFault(cursor, "files")).toBeUndefined();
  expect(connectionFault({ ...cursor, fault: "line 2" }, "files")).toContain("line 2");
  expect(connectionFault({ ...cursor, outdated: true }, "files")).toContain("another program");
  expect(connectionFault({ ...cursor, locked_out: ["files"] }, "files")).toContain("new secret");
  expect(connectionFault({ ...cursor, locked_out: ["files"] }, "mail")).toBeUndefined();
});

test("Connect opens on an installed client that needs it", () => {
  const absent: ClientStatus = { ...cursor, client: "codex", found: false, gates: [] };
  const lockedOut: ClientStatus = { ...cursor, client: "zed", locked_out: ["files"] };
  expect(firstToConnect([absent, cursor, lockedOut], "files")).toBe(lockedOut);
  expect(firstToConnect([absent, cursor, lockedOut], "mail")).toBe(cursor);
  expect(firstToConnect([absent], "files")).toBe(absent);
});

test("a server waits for its missing values, unless they can be stored later", () => {
  const missing = ["KEY", "constructor"].map((name) => ({ name, description: "", is_key: true }));
  const server: FoundServer = { name: "s", obstacle: null, missing, can_wait: false };
  const typed = (...values: [string, string][]) => new Map([["s", new Map(values)]]);
  const half = typed(["KEY", "k"], ["constructor", " "], ["stale", "x"]);

  expect(choiceOf(server, new Map())).toBeUndefined();
  expect(choiceOf(server, half)).toBeUndefined();
  expect(choiceOf({ ...server, can_wait: true }, half)?.values).toEqual({ KEY: "k" });
  expect(choiceOf(server, typed(["KEY", "k"], ["constructor", "c"]))?.server).toBe("s");
  expect(choiceOf({ ...server, missing: [], obstacle: "no" }, new Map())).toBeUndefined();
});
