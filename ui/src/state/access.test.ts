// Tests for what each role is offered.

import { expect, test } from "vitest";
import type { App, Person } from "../api/types";
import {
  abilitiesOf,
  editableGates,
  mayAllow,
  mayResume,
  SCREENS,
  screensOf,
  seesWorkOf,
  toolsAt,
} from "./access";

const person = (role: string, scopes?: string[]) => ({ name: role, role, scopes }) as Person;
const SHARED = { isAgentWrit: false, listsPeople: true };
const ADMIN = person("admin");
const MEMBER = person("member", ["read:gate/a:*", "edit:gate/a:write", "edit:gate/a:move", "edit:gate/ab:*"]);
const AUDITOR = person("auditor");

test.each([
  ["the owner", undefined, "grant handOver administer turnSwitchOn replaceAdminSecret seeOthers", ""],
  ["an admin", ADMIN, "grant handOver administer turnSwitchOn seeOthers", ""],
  ["a member", MEMBER, "grant handOver", "keys storage people"],
  ["a member who only reads", person("member", ["read:storage:b"]), "grant", "keys people"],
  ["an auditor", AUDITOR, "seeOthers", "gates keys storage people"],
  [
    "a role of a later release",
    person("operator", ["edit:gate/a:*"]),
    "seeOthers",
    "gates keys storage people",
  ],
])("what %s is offered", (_, who, abilities, hidden) => {
  const granted = Object.entries(abilitiesOf(who)).flatMap(([name, may]) => (may ? name : []));
  expect(granted.join(" ")).toBe(abilities);
  expect(SCREENS.filter((screen) => !screensOf(who, SHARED).includes(screen)).join(" ")).toBe(hidden);
});

test("an older broker and AgentWrit have no people", () => {
  expect(screensOf(undefined, { isAgentWrit: false, listsPeople: false })).not.toContain("people");
  expect(screensOf(undefined, { isAgentWrit: true, listsPeople: false })).not.toContain("people");
});

test("a member hands over only the gates and tools that their scopes name", () => {
  expect(editableGates(MEMBER)).toEqual(["a", "ab"]);
  expect(["a", "ab", "b"].map((gate) => toolsAt(MEMBER, "edit", gate))).toEqual([
    ["write", "move"],
    undefined,
    [],
  ]);
  expect(["a", "ab"].map((gate) => toolsAt(MEMBER, "read", gate))).toEqual([undefined, []]);
  expect([editableGates(ADMIN), toolsAt(undefined, "edit", "a")]).toEqual([undefined, undefined]);
});

test("a member allows only an edit that their scopes cover, and does not see what an admin gave", () => {
  const everybody = [undefined, ADMIN, MEMBER, AUDITOR];
  const allowers = (tool: string) => everybody.map((who) => mayAllow(who, { gate: "a", tool }));
  expect(allowers("write")).toEqual([true, true, true, false]);
  expect(allowers("delete")).toEqual([true, true, false, false]);
  expect(everybody.map((who) => seesWorkOf(who, "admin"))).toEqual([true, true, false, true]);
  expect(seesWorkOf(MEMBER, "member")).toBe(true);
});

test("only an admin undoes an admin's pause", () => {
  const resumers = (app: Partial<App>) =>
    [undefined, ADMIN, MEMBER, AUDITOR].map((who) => mayResume(who, app as App));
  expect(resumers({})).toEqual([true, true, true, false]);
  expect(resumers({ paused_by_admin: true })).toEqual([true, true, false, false]);
});
