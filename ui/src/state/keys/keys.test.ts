// What the page says of keys, and how their form becomes a request.

import { describe, expect, test } from "vitest";
import type { CallOutcome, GateState, GateStatus, StoredSecret } from "../../api/types";
import { detailsDraftOf, keyDraftOf, toDetailsForm, toSecretForm } from "./draft";
import { doubledScheme, placesIn } from "./places";
import { byAttention, gateStanding, keyStanding, roughly, usersOf } from "./standing";

function key(fields: Partial<StoredSecret> = {}): StoredSecret {
  return {
    name: "k",
    updated_at: "2027-01-01T00:00:00Z",
    used_by: [],
    status: "ok",
    attention: null,
    working: false,
    last_used_at: null,
    recent_calls: 0,
    recent_failures: 0,
    rejection: null,
    expires_at: null,
    note: null,
    releasable: false,
    command: null,
    command_error: null,
    previous: null,
    places: [],
    probed_by: [],
    warnings: [],
    ...fields,
  };
}

const health = (state: GateState) => ({ state, last_error: null, last_error_at: null });

function faultOf(work: () => unknown): unknown {
  try {
    work();
  } catch (thrown) {
    return (thrown as { field: string }).field;
  }
  return undefined;
}

describe("a key's state", () => {
  test("those that need attention come first, and the nearest expiry before a later one", () => {
    const keys = [
      key({ name: "b" }),
      key({ name: "a" }),
      key({ name: "spaced", warnings: ["it ends in a space"] }),
      key({ name: "later", attention: "expiring", expires_at: "2027-01-09T00:00:00Z" }),
      key({ name: "sooner", attention: "expiring", expires_at: "2027-01-02T00:00:00Z" }),
      key({ name: "expired", attention: "expired" }),
      key({ name: "rejected", attention: "rejected" }),
    ];
    const names = byAttention(keys).map(({ name }) => name);
    expect(names).toEqual(["rejected", "expired", "sooner", "later", "spaced", "a", "b"]);
  });

  test.each<[Partial<StoredSecret>, string | undefined]>([
    [{ working: true }, "Working"],
    [{}, "In use"],
    [{ recent_calls: 5, recent_failures: 2 }, "2 of 5 recent calls failed"],
    [{ status: "unused" }, "Not used yet"],
    [{ working: true, attention: "expiring" }, "Expires soon"],
    [{ status: "rejected", attention: "rejected" }, "Rejected"],
    [{ status: "frozen" as "ok" }, "frozen"],
    [{ status: null }, undefined],
  ])("%o is %s", (fields, text) => {
    expect(keyStanding(key(fields))?.text).toBe(text);
  });

  test("a webhook is among its users, once", () => {
    const place = { kind: "webhook", name: "chat", place: "url", template: null } as const;
    expect(usersOf(key({ used_by: ["shop"], places: [place, place] }))).toEqual(["shop", "the webhook chat"]);
  });

  test("an age is rounded down", () => {
    const ages = [-5, 59_999, 60_000, 7_199_999, 172_800_000].map(roughly);
    expect(ages).toEqual(["under a minute", "under a minute", "1 minute", "1 hour", "2 days"]);
  });
});

describe("a gate's state", () => {
  const good = key({ working: true });
  test.each<[GateState, StoredSecret[], CallOutcome[], string]>([
    ["ok", [], ["ok"], "Working"],
    ["ok", [good, key({ status: "unused" })], ["refused", "ok", "failed"], "Working"],
    ["ok", [], ["failed", "refused", "ok"], "1 of 2 recent calls failed"],
    ["ok", [good], ["failed"], "1 of 1 recent call failed"],
    ["ok", [key({ status: "unused" })], [], "Answering"],
    ["ok", [key({ status: null })], [], "Answering"],
    ["ok", [good, key({ attention: "rejected" })], ["ok"], "Key rejected"],
    ["idle", [key({ attention: "expired" })], [], "Key expired"],
    ["idle", [good], [], "Idle"],
    ["failing", [good], ["ok"], "Failing"],
  ])("case %#", (state, keys, outcomes, text) => {
    expect(gateStanding({ health: health(state) }, keys, outcomes).text).toBe(text);
  });

  test("a local server with a key is never said to be working", () => {
    const local = { health: health("ok"), command: ["server"] };
    expect(gateStanding(local, [good], ["ok"]).text).toBe("Answering");
    expect(gateStanding(local, [good], ["ok", "failed"]).text).toBe("1 of 2 recent calls failed");
  });
});

describe("where a value will stand", () => {
  const gate = {
    name: "shop",
    command: ["server", "--key={{secret:k}}"],
    env: { AUTH: "Bearer {{secret:k}}", OTHER: "Basic {{secret:k2}}" },
  } as unknown as GateStatus;
  const places = placesIn([gate], "k");

  test("only the places of that key are listed", () => {
    expect(places.map(({ place }) => place)).toEqual(["variable AUTH", "argument 1"]);
  });

  test("a doubled scheme is caught, and the value is not quoted", () => {
    for (const value of ["Bearer sk-1", " bearer\tsk-1", "token sk-1"]) {
      expect(doubledScheme("k", value, places)).toContain("shop already puts “Bearer”");
      expect(doubledScheme("k", value, places)).not.toContain("sk-1");
    }
  });

  test("a scheme is fine where none is put before it", () => {
    for (const value of ["sk-1", "Bearer", "Bearer ", "two words"])
      expect(doubledScheme("k", value, places)).toBeUndefined();
    expect(doubledScheme("k", "Bearer sk-1", places.slice(1))).toBeUndefined();
  });
});

describe("the forms", () => {
  const blank = keyDraftOf(undefined);

  test("a value alone sends nothing that an older broker lacks", () => {
    expect(toSecretForm({ ...blank, value: " sk-1\n" }, undefined, false)).toEqual({ value: "sk-1" });
  });

  test("a replacement keeps the note, and does not inherit the expiry", () => {
    const stored = key({ note: "from Ada", expires_at: "2027-02-01T10:00:00Z" });
    const draft = { ...keyDraftOf(stored), value: "sk-2", eraseOld: true };
    expect(toSecretForm(draft, stored, true)).toEqual({ value: "sk-2", keep_previous: false, probe: true });
  });

  test("a command is sent without a value that was typed before", () => {
    const command = { line: "pass show 'my key'", refreshSeconds: 60, inherit: "A, B" };
    expect(toSecretForm({ ...blank, source: "command", value: "sk-1", command }, undefined, false)).toEqual({
      command: { words: ["pass", "show", "my key"], refresh_seconds: 60, inherit: ["A", "B"] },
    });
  });

  test.each(["", "pass 'open", "A=1 pass", "cat ~/key", "pass show a | head"])(
    "the command %j is refused",
    (line) => {
      const draft = { ...blank, source: "command" as const, command: { ...blank.command, line } };
      expect(faultOf(() => toSecretForm(draft, undefined, true))).toBe("command");
    },
  );

  test.each(["soon", "2027-02-30", "2027-2-3", "2027", "31/12/2027"])("%s is not a day", (expires) => {
    expect(faultOf(() => toSecretForm({ ...blank, value: "v", expires }, undefined, true))).toBe(
      "value:expires",
    );
  });

  test("details send only what changed, and never make a key releasable", () => {
    const stored = key({ expires_at: "2027-02-01T10:11:12Z", note: "a" });
    const draft = detailsDraftOf(stored);
    expect(toDetailsForm({ ...draft, releasable: true }, stored)).toEqual({});
    expect(toDetailsForm({ ...draft, expires: "", note: " " }, stored)).toEqual({
      clear_expiry: true,
      note: "",
    });
    expect(toDetailsForm({ ...draft, expires: "2030-12-31" }, stored)).toEqual({
      expires_at: new Date(2030, 11, 31).toISOString(),
    });
    expect(toDetailsForm(draft, { ...stored, releasable: true })).toEqual({ releasable: false });
  });
});
