// Tests for building, filtering, folding and laying out the chain.

import { describe, expect, test } from "vitest";
import type { AuditEvent, Credential } from "../../api/types";
import { buildTree, liveAmong, parseCredential, type Tree } from "../tree";
import { contentOf } from "./content";
import { type ChainFilters, ENDED_SHOWN_FOR, filterTree } from "./filter";
import { listItems } from "./items";
import { boxesWithin, edgesWithin, layOutGraph } from "./layout";

const NOW = Date.parse("2030-01-01T12:00:00Z");
const at = (offset: number) => new Date(NOW + offset).toISOString();

function credential(
  kind: Credential["kind"],
  id: string,
  parent_id: string | null,
  more: Partial<Credential> = {},
) {
  return parseCredential({
    id,
    kind,
    parent_id,
    app_id: null,
    name: id,
    scope: ["read:data:*"],
    narrowed: [],
    dropped: [],
    state: "live",
    created_at: at(-1000),
    issued_at: at(-1000),
    expires_at: kind === "app" ? null : at(60_000),
    ended_at: null,
    jti: null,
    agent_id: null,
    task_id: null,
    orch_id: null,
    renewals: 0,
    single_use: null,
    gate: null,
    granted_to: null,
    uses: 0,
    max_uses: null,
    last_used_at: null,
    ...more,
  });
}

function refusal(id: string, node_id: string, scope: string): AuditEvent {
  const record = { timestamp: at(0), event_type: "scope_violation", outcome: "denied", detail: "" } as const;
  return { ...record, id, node_id, scope: [scope], reason: "insufficient_scope", hash: "", prev_hash: "" };
}

const APP = credential("app", "app", null);

/** An agent under its own spent launch token, as AgentWrit's clients make them. */
function launched(id: string, more: Partial<Credential> = {}) {
  const launch = credential("launch_token", `launch-${id}`, "app", {
    state: "spent",
    scope: more.scope ?? APP.scope,
  });
  return [launch, credential("agent", id, launch.id, more)];
}

function itemsOf(tree: Tree, view: Partial<ChainFilters> & { search?: string; selected?: string } = {}) {
  const selected = tree.nodes.get(view.selected ?? "");
  const filters = { live: true, refused: true, ended: false, ...view };
  const { shown } = filterTree(tree, filters, view.search ?? "", selected);
  return listItems(tree.roots, { shown, withRefusals: filters.refused, opened: new Set(), selected });
}

const titles = (...of: Parameters<typeof itemsOf>) => itemsOf(...of).map((item) => contentOf(item).title);

describe("the tree", () => {
  test("a child that arrives before its parent waits for it", () => {
    const pair = launched("a");
    expect(titles(buildTree([APP, ...pair.slice(1)], [], NOW))).toEqual(["app"]);
    expect(titles(buildTree([APP, ...pair.reverse()], [], NOW))).toEqual(["app", "launch-a", "a"]);
  });

  test("what expires stops counting at once, and leaves a little later", () => {
    const built = (offset: number) => buildTree([APP, ...launched("a")], [], NOW + offset);
    expect(built(0).nextExpiry).toBe(NOW + 60_000);
    expect([59_999, 60_000].map((offset) => liveAmong(built(offset).roots))).toEqual([1, 0]);
    expect(titles(built(60_000))).toContain("a");
    expect(titles(built(60_000 + ENDED_SHOWN_FOR))).toEqual(["app"]);
    expect(titles(built(60_000 + ENDED_SHOWN_FOR), { ended: true })).toContain("a");
  });

  test("an app's sign-in is not drawn, and its refusals hang under the app", () => {
    const tree = buildTree(
      [APP, credential("app_token", "sign-in", "app")],
      [refusal("1", "sign-in", "a:b:c")],
      NOW,
    );
    expect(titles(tree)).toEqual(["app", "Refused"]);
    expect(tree.nodes.get("app")?.signIns).toBe(1);
  });

  test("a kind, state or reason from a newer broker is shown as text, and is not live", () => {
    const sandbox = credential("sandbox" as never, "box", "app", { state: "paused" as never });
    const tree = buildTree(
      [APP, sandbox],
      [{ ...refusal("1", "box", "a:b:c"), reason: "rule_broken" as never }],
      NOW,
    );
    const [app, box, refused] = itemsOf(tree).map(contentOf);
    expect(app?.status).toBe("0 live");
    expect(box).toMatchObject({ kind: "sandbox", title: "box", status: "paused" });
    expect(refused?.notes).toEqual(["rule_broken"]);
  });

  test("edit tokens hang under You", () => {
    expect(titles(buildTree([credential("edit_token", "edit", null), APP], [], NOW))).toEqual([
      "app",
      "You",
      "edit",
    ]);
  });
});

describe("folding", () => {
  const manyAgents = [APP, ...["a", "b", "c", "d", "e"].flatMap((id) => launched(id))];

  test("like siblings fold with all below them, and an unlike one stays out", () => {
    const tree = buildTree([...manyAgents, ...launched("odd", { scope: ["write:data:*"] })], [], NOW);
    expect(titles(tree)).toEqual(["app", "5 launch tokens", "5 agents", "launch-odd", "odd"]);
  });

  test("the selected credential is taken out of its fold", () => {
    const tree = buildTree(manyAgents, [], NOW);
    expect(titles(tree, { selected: "c" })).toEqual(["app", "4 launch tokens", "4 agents", "launch-c", "c"]);
  });

  test("a search keeps the way down to each match", () => {
    expect(titles(buildTree(manyAgents, [], NOW), { search: " LAUNCH-d " })).toEqual([
      "app",
      "launch-d",
      "d",
    ]);
  });

  test("like refusals share a stub, and unlike ones past the third are counted", () => {
    const refusals = ["a", "a", "b", "c", "d", "e"].map((id, index) =>
      refusal(`${index}`, "app", `x:y:${id}`),
    );
    const cards = itemsOf(buildTree([APP], refusals, NOW))
      .slice(1)
      .map(contentOf);
    expect(cards.map((group) => group.title)).toEqual(["Refused ×2", "Refused", "Refused"]);
    expect(cards.at(-1)?.notes).toContain("and 2 other refusals");
  });
});

describe("the graph", () => {
  test("no two cards overlap", () => {
    const tall = { scope: ["a:b:1", "a:b:2", "a:b:3", "a:b:4", "a:b:5"] };
    const credentials = [
      APP,
      ...launched("a", tall),
      credential("delegate", "a1", "a"),
      credential("delegate", "a2", "a", tall),
      credential("delegate", "a11", "a1", tall),
      ...launched("b"),
      credential("edit_token", "edit", null, tall),
      credential("launch_token", "loose", null),
    ];
    const { boxes } = layOutGraph(itemsOf(buildTree(credentials, [refusal("1", "a", "x:y:z")], NOW)), 200);
    expect(boxes).toHaveLength(12);
    for (const box of boxes) {
      const clashes = boxes.filter(
        (other) => other.x === box.x && other.y <= box.y && box.y < other.y + other.height,
      );
      expect(clashes.map(({ item }) => item.key)).toEqual([box.item.key]);
    }
  });

  test("of 10,000 unlike agents, only those in view are drawn", () => {
    const agents = Array.from({ length: 10_000 }, (_, id) =>
      launched(`${id}`, { scope: [`read:data:${id}`] }),
    );
    const layout = layOutGraph(itemsOf(buildTree([APP, ...agents.flat()], [], NOW)), 200);
    const visibleRange = [layout.height / 2, layout.height / 2 + 900] as const;
    const inView = boxesWithin(layout, ...visibleRange);
    expect(layout.boxes).toHaveLength(20_001);
    expect(inView.length).toBeGreaterThan(10);
    expect(edgesWithin(layout, ...visibleRange)).toEqual([...inView, expect.anything()]);
    expect(inView.length).toBeLessThan(30);
  });
});
