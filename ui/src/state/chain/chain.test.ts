// Tests for building, filtering, folding and laying out the chain.

import { describe, expect, test } from "vitest";
import type { AuditEvent, Credential, EndedBy, LikeRefusals, NodeRefusals } from "../../api/types";
import { buildTree, liveAmong, parseCredential, type Tree } from "../tree";
import { contentOf, tagOf } from "./content";
import { groupsByApp, otherApps } from "./ending";
import { type ChainFilters, ENDED_SHOWN_FOR, filterTree } from "./filter";
import { whatHappened } from "./history";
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

/** One sort of refusal for each scope, newest first. */
function refused(
  node_id: string,
  counts: Record<string, number>,
  more: Partial<LikeRefusals> = {},
): NodeRefusals {
  const like = {
    reason: "insufficient_scope",
    is_partial: false,
    last_at: at(0),
    detail: "",
    call_id: null,
  } as const;
  const sorts = Object.entries(counts).map(([scope, count]) => ({ ...like, scope: [scope], count, ...more }));
  return { node_id, sorts, total: sorts.reduce((sum, sort) => sum + sort.count, 0) };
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
  return listItems(tree, { shown, withRefusals: filters.refused, opened: new Set(), selected });
}

const cards = (...of: Parameters<typeof itemsOf>) => itemsOf(...of).map((item) => contentOf(item, of[0]));
const titles = (...of: Parameters<typeof itemsOf>) => cards(...of).map((card) => card.title);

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
      [refused("sign-in", { "a:b:c": 1 })],
      NOW,
    );
    expect(titles(tree)).toEqual(["app", "Refused"]);
    expect(tree.nodes.get("app")?.signIns).toBe(1);
  });

  test("a kind, state or reason from a newer broker is shown as text, and is not live", () => {
    const sandbox = credential("sandbox" as never, "box", "app", { state: "paused" as never });
    const tree = buildTree(
      [APP, sandbox],
      [refused("box", { "a:b:c": 1 }, { reason: "rule_broken" as never })],
      NOW,
    );
    const [app, box, attempt] = cards(tree);
    expect(app?.status).toBe("0 live");
    expect(box).toMatchObject({ kind: "sandbox", title: "box", status: "paused" });
    expect(attempt?.notes).toEqual(["rule_broken"]);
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
    const counts = { "x:y:a": 2, "x:y:b": 1, "x:y:c": 1, "x:y:d": 1, "x:y:e": 1 };
    const attempts = cards(buildTree([APP], [refused("app", counts)], NOW)).slice(1);
    expect(attempts.map((group) => group.title)).toEqual(["Refused ×2", "Refused", "Refused"]);
    expect(attempts.at(-1)?.notes).toContain("and 2 other refusals");
  });

  test("the refusals of a stack are each agent's own", () => {
    const refusals = ["a", "b", "c", "d", "e"].map((id) => refused(id, { "x:y:z": id === "a" ? 3 : 1 }));
    const tree = buildTree(manyAgents, refusals, NOW);
    expect(cards(tree).at(-1)).toMatchObject({
      title: "Refused ×7",
      notes: ["Among 5 agents", expect.anything()],
    });
    const item = itemsOf(tree).at(-1);
    const holders = item?.type === "refusal" ? [...item.holders] : [];
    expect(holders.map(([node, count]) => `${node.credential.id}${count}`)).toEqual([
      "a3",
      "b1",
      "c1",
      "d1",
      "e1",
    ]);
  });

  test("a count that may be short says so", () => {
    const title = (uncountedUntil: number) =>
      titles(buildTree([APP], [refused("app", { "x:y:z": 9 })], NOW, uncountedUntil)).at(-1);
    expect([title(NOW), title(NOW - 2000)]).toEqual(["Refused ×9+", "Refused ×9"]);
  });

  test("a stack holds only what its note is true of", () => {
    const unlike = [
      ...launched("p", { paused: true }),
      ...launched("u", { doubt: "It may have been revoked" }),
    ];
    const all = cards(buildTree([...manyAgents, ...unlike], [], NOW));
    expect(all.slice(2).map(({ title, status }) => `${title} ${status}`)).toEqual([
      "5 agents expand",
      "p paused",
      "u unknown",
    ]);

    const agents = ["a", "b", "c", "d"].map((id) =>
      credential("agent", id, "app", { task_id: id === "a" ? "odd" : "t" }),
    );
    expect(cards(buildTree([APP, ...agents], [], NOW), { selected: "a" })[1]?.notes).toEqual([
      "All live · task t",
    ]);
  });

  test("a stack's tag says of how many it is true", () => {
    const plain = {
      selected: false,
      refused: false,
      ended: false,
      found: false,
      wouldEnd: 0,
      wouldRefuse: false,
      asking: 0,
    };
    expect(tagOf({ ...plain, wouldEnd: 4 }, 99)).toBe("4 of 99 would end");
    expect(tagOf({ ...plain, wouldEnd: 1 }, 1)).toBe("would end");
    expect(tagOf({ ...plain, asking: 1 }, 5)).toBe("1 of 5 asks to edit");
    expect(tagOf(plain, 5)).toBeUndefined();
  });
});

describe("what has ended", () => {
  const cause: EndedBy = {
    event_type: "token_revoked",
    level: "token",
    actor: "admin",
    node_id: "a",
    target: null,
    revocation_id: "r1",
  };
  const revoked = (how: Partial<EndedBy>) =>
    credential("delegate", "d", "a", { state: "revoked", ended_at: at(0), ended_by: { ...cause, ...how } });
  const revocation = (more: Partial<AuditEvent>): AuditEvent => ({
    id: "",
    timestamp: at(0),
    event_type: "token_revoked",
    outcome: "success",
    detail: "",
    hash: "",
    prev_hash: "",
    node_id: "a",
    count: 1,
    revocation_id: "r1",
    ...more,
  });

  test.each<[Partial<EndedBy>, string]>([
    [{ node_id: "d" }, "By an admin"],
    [{ actor: "app" }, "By the app app, with a"],
    [{ level: "chain" }, "By an admin, with all that a delegated"],
    [{ level: "task", node_id: null, target: "q4" }, "By an admin, with the task q4"],
    [{ event_type: "token_released" }, "When a released its token"],
    [{ event_type: "app_updated" }, "By an admin, who lowered the ceiling"],
  ])("a revoked card says what ended it, and who: %j", (how, note) => {
    expect(
      cards(buildTree([APP, ...launched("a"), revoked(how)], [], NOW))
        .at(-1)
        ?.notes.at(-1),
    ).toBe(note);
  });

  test("a card does not grow when it is revoked", () => {
    const lines = (delegate: ReturnType<typeof credential>) =>
      cards(buildTree([APP, ...launched("a"), delegate], [], NOW)).at(-1)?.notes.length;
    expect(lines(revoked({}))).toBe(lines(credential("delegate", "d", "a", { expires_at: at(60_000) })));
  });

  test("a history says Revoked only of what the revocation ended", () => {
    const delegate = revoked({ level: "chain" });
    const agent = credential("agent", "a", "app");
    const tree = buildTree([APP, agent, delegate], [], NOW);
    const says = (of: Credential, more: Partial<AuditEvent>) => whatHappened(revocation(more), of, tree, {});
    expect(says(agent, { level: "chain" })).toBe("Its delegations were revoked");
    expect(says(delegate, { level: "chain" })).toBe("Revoked by an admin, with all that a delegated");
    expect(says(APP, { level: "app", node_id: "app" })).toBe("All under it was revoked");
    expect(says({ ...agent, state: "expired" }, { level: "agent", count: 0 })).toBe(
      "A revocation found nothing left to end",
    );
  });

  test("a search finds it whatever the filters, and by its app's name with its own", () => {
    const app = { ...APP, name: "Reports" };
    const gone = credential("agent", "analyst", "app", {
      app_id: "app",
      state: "expired",
      ended_at: at(-3_600_000),
    });
    const found = (search: string) => titles(buildTree([app, gone], [], NOW), { search });
    expect([found("reports ANALYST"), found("billing analyst"), found("reports")]).toEqual([
      ["Reports", "analyst"],
      [],
      ["Reports"],
    ]);
  });

  test("what would end is counted by app and kind, and names the other apps that it reaches", () => {
    const groups = [
      { app: "billing", kind: "agent", held_in: null, count: 1 },
      { app: "reports", kind: "agent", held_in: null, count: 2 },
      { app: "reports", kind: "delegate", held_in: "mail", count: 1 },
    ] as const;
    expect(groupsByApp([...groups], "reports")).toEqual([
      { app: "reports", counts: "2 agents, 1 delegate held in mail" },
      { app: "billing", counts: "1 agent" },
    ]);
    expect(otherApps([...groups], "reports")).toEqual(["billing", "mail"]);
  });
});

describe("among people", () => {
  const person = (id: string, role: Credential["role"]) =>
    credential("app", id, null, { exact_kind: "person", role, expires_at: null });
  const NODES = [
    APP,
    person("dev", "member"),
    credential("app", "theirs", "dev"),
    credential("agent", "worker", "theirs"),
    person("lead", "admin"),
    credential("edit_token", "token", "lead"),
  ];
  function cards(nodes: ReturnType<typeof credential>[], yourId?: string) {
    const tree = buildTree(nodes, [], NOW, -Infinity, { hasPeople: true, yourId });
    const { shown } = filterTree(tree, { live: true, refused: true, ended: false }, "");
    const items = listItems(tree, { shown, withRefusals: true, opened: new Set() });
    return layOutGraph(items, tree, 200)
      .boxes.map(({ column, content }) => `${column} ${content.title}`)
      .join(", ");
  }

  test("your own root comes first, and only to the owner is the owner's root You", () => {
    expect(cards(NODES)).toBe("0 You, 1 app, 0 dev, 1 theirs, 2 worker, 0 lead, 3 token");
    expect(cards(NODES, "lead")).toBe("0 lead, 3 token, 0 dev, 1 theirs, 2 worker, 0 The owner, 1 app");
  });

  test("a member sees what their agent delegated from a grant that they cannot see", () => {
    const delegate = credential("delegate", "helper", "an admin's grant", { delegator_id: "worker" });
    expect(cards([...NODES.slice(1, 4), delegate], "dev")).toBe("0 dev, 1 theirs, 2 worker, 3 helper");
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
    const tree = buildTree(credentials, [refused("a", { "x:y:z": 1 })], NOW);
    const { boxes } = layOutGraph(itemsOf(tree), tree, 200);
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
    const tree = buildTree([APP, ...agents.flat()], [], NOW);
    const layout = layOutGraph(itemsOf(tree), tree, 200);
    const visibleRange = [layout.height / 2, layout.height / 2 + 900] as const;
    const inView = boxesWithin(layout, ...visibleRange);
    expect(layout.boxes).toHaveLength(20_001);
    expect(inView.length).toBeGreaterThan(10);
    expect(edgesWithin(layout, ...visibleRange)).toEqual([...inView, expect.anything()]);
    expect(inView.length).toBeLessThan(30);
  });
});
