// Whom Hand over offers a grant to.

import { expect, test } from "vitest";
import type { App, Credential } from "../../api/types";
import { buildTree, parseCredential } from "../../state/tree";
import { recipientsAt } from "./recipients";

const FILES = "read:gate/files:*";
const app = (name: string, scope: string, paused = false) =>
  ({ app_id: name, name, scopes: [scope], paused }) as App;
const node = (id: string, kind: string, parent_id: string | null, more = {}) =>
  parseCredential({ id, name: id, kind, parent_id, state: "live", scope: [FILES], ...more } as Credential);

test("a grant is offered to the apps and live agents that reach the gate, busy apps first", () => {
  const apps = [
    app("idle", FILES),
    app("busy", FILES),
    app("paused", FILES, true),
    app("other", "read:gate/files2:*"),
  ];
  const nodes = [
    node("busy", "app", null),
    node("launch", "launch_token", "busy"),
    node("worker", "agent", "launch"),
    node("helper", "delegate", "worker"),
    node("gone", "agent", "launch", { state: "revoked" }),
    node("elsewhere", "agent", "launch", { scope: ["read:data:*"] }),
  ];
  const labels = recipientsAt("files", apps, buildTree(nodes, [], 0)).map(({ label }) => label);
  expect(labels).toEqual(["busy: every agent", "busy: only worker", "idle: every agent"]);
});
