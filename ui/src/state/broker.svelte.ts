// The page's copy of the broker's state, kept current by the updates that Rust pushes.

import { flushSync } from "svelte";
import { endedCredentials, lineage } from "../api/commands";
import type {
  App,
  BrokerInfo,
  Change,
  Credential,
  FeedUpdate,
  GateStatus,
  Issuer,
  Mode,
  NodeRefusals,
  Person,
  RequestView,
  StorageStatus,
  StoredSecret,
} from "../api/types";
import { now } from "../text/clock";
import { abilitiesOf, roleOf, screensOf } from "./access";
import { callRecord } from "./calls/record.svelte";
import { REFUSAL_SHOWN_FOR } from "./chain/filter";
import { connection } from "./connection.svelte";
import { remediationSwitch } from "./remediation.svelte";
import { endOf, isOn, type SwitchOff, whyOff } from "./switches";
import { buildTree, hasEnded, type ParsedCredential, parseCredential } from "./tree";

const REFUSED_NODES_KEPT = 10_000;
const FETCHED_AT_ONCE = 100;

/** Only updates from the broker change this. A click never changes it in advance. */
class BrokerState {
  info = $state.raw<BrokerInfo>();
  apps = $state.raw<App[]>([]);
  /** Deregistered in the last 7 days. */
  formerApps = $state.raw<App[]>([]);
  sampleAppId = $state<string | null>(null);
  /** Null if this broker has no such thing, or does not list them to this role. */
  people = $state.raw<Person[] | null>(null);
  /** With those who were removed in the last 7 days. */
  namesOfPeople = $state.raw<string[]>([]);
  gates = $state.raw<GateStatus[]>([]);
  secrets = $state.raw<StoredSecret[]>([]);
  issuers = $state.raw<Issuer[]>([]);
  storage = $state.raw<StorageStatus>();
  requests = $state.raw<RequestView[]>([]);
  /** The seconds for which a new gate keeps a request. Null if this broker keeps none. */
  defaultKeepRequests = $state<number | null>(null);
  tree = $state.raw(buildTree([], [], 0));
  /** Why updates have stopped coming. Undefined while the broker is connected. */
  stale = $state<string>();
  /** The broker no longer takes the window's secret. */
  isSignedOut = $state(false);
  /** Why the broker cannot save changes. Null while it can. */
  problem = $state<string | null>(null);
  /** Where the next page of ended credentials starts: `null` for the newest, `undefined` after the last. */
  nextEnded = $state<number | null | undefined>(null);
  /** Counts snapshots. Each one forgets the pages of ended credentials. */
  snapshots = $state(0);
  /** Rises whenever the audit trail may have grown. */
  activity = $state(0);

  #restrictions = $state.raw<string[]>([]);
  #endedNotLoaded = $state(0);
  #credentials = new Map<string, ParsedCredential>();
  /** By node, least recently changed first. */
  #refusals = new Map<string, NodeRefusals>();
  #uncountedUntil = -Infinity;
  /** The refused nodes that the broker has been asked for since the snapshot. */
  #askedFor = new Set<string>();
  #isRebuildQueued = false;
  #nextRebuildAt = 0;

  /** Undefined for the owner. */
  readonly you = $derived(this.info?.person);
  readonly may = $derived(abilitiesOf(this.you));
  readonly screens = $derived(
    screensOf(this.you, { isAgentWrit: connection.isAgentWrit, listsPeople: this.people !== null }),
  );
  /** Until it has, the window names nobody. */
  readonly hasPeople = $derived(!!this.you || this.namesOfPeople.length > 0);

  readonly ended = $derived.by(() => {
    let ended = this.#endedNotLoaded;
    for (const node of this.tree.nodes.values())
      if (hasEnded(node) && node.credential.kind !== "app_token") ended++;
    return ended;
  });

  get mode(): Mode {
    return this.info?.mode ?? "production";
  }

  /** Whether the main switch is on, for any gate. */
  get isRemediationOn(): boolean {
    return isOn(remediationSwitch.current, now);
  }

  /** When the main switch, or sooner a member's own, stops edits at a gate. 0 if either is off, and else maybe `Infinity`. */
  remediationEndAt(gate: string, whose?: Person): number {
    const switches = [remediationSwitch.current, ...(whose?.remediation ? [whose.remediation] : [])];
    return Math.min(...switches.map((one) => (isOn(one, now, gate) ? endOf(one, gate) : 0)));
  }

  /** Undefined if no switch is known to stand in the way of edits under that person. */
  whyOff(gate: string, whose: Person | undefined): SwitchOff | undefined {
    return whyOff(remediationSwitch.current, now, gate, whose, this.you);
  }

  /** The person whom an app or a credential hangs under, if this role is told of them. */
  personAbove(nodeId: string | undefined): Person | undefined {
    if (!this.may.seeOthers) return this.you;
    const id = this.tree.nodes.get(nodeId ?? "")?.credential.person_id;
    return this.people?.find((person) => person.id === id);
  }

  /** The gates that the switch is on for: none if it is off, and undefined if it is on for all. */
  get remediationGates(): string[] | undefined {
    return this.isRemediationOn ? remediationSwitch.current.gates : [];
  }

  /** `seconds`, or the longest lifetime that this broker gives if that is less. */
  lifetime(seconds: number): number {
    return Math.min(seconds, this.info?.max_ttl ?? seconds);
  }

  /** Whether the broker lists a restriction, such as `NewApp.rules`. One that it does not list is not offered. */
  understands(restriction: string): boolean {
    return this.#restrictions.includes(restriction);
  }

  /** A broker takes a command only from its own computer, and through no proxy. An older one does not say. */
  get takesCommands(): boolean {
    return this.info?.is_local ?? true;
  }

  /** A save sends the whole definition, with its command if it has one. */
  maySaveGate(name: string): boolean {
    const gate = this.gate(name);
    return this.may.administer && !!gate && (!gate.command || this.takesCommands);
  }

  gate(name: string | undefined): GateStatus | undefined {
    return this.gates.find((gate) => gate.name === name);
  }

  apply(update: FeedUpdate): void {
    switch (update.type) {
      case "stale":
        this.stale = update.cause;
        this.isSignedOut = update.is_signed_out;
        this.problem = null;
        return;
      case "health":
        this.problem = update.problem;
        return;
      case "abilities":
        callRecord.isKept = update.records_calls;
        this.defaultKeepRequests = update.default_keep_requests;
        this.#restrictions = update.restrictions;
        return;
      case "calls":
        callRecord.apply(update);
        return;
      case "registry":
        // Nothing that the last role could see may be left.
        if (this.info && roleOf(update.info.person) !== roleOf(this.you)) {
          location.reload();
          return;
        }
        this.info = update.info;
        this.people = update.people;
        this.namesOfPeople = update.names_of_people;
        this.apps = update.apps;
        this.formerApps = update.former_apps;
        this.sampleAppId = update.sample_app_id;
        if (this.tree.hasPeople !== this.hasPeople || this.tree.yourId !== this.you?.id) this.rebuildTree();
        return;
      case "gates":
        // A member's are sent again and again, and each new list has the page ask more.
        if (JSON.stringify(update.gates) !== JSON.stringify(this.gates) || this.may.administer)
          this.gates = update.gates;
        this.secrets = update.secrets;
        this.issuers = update.issuers;
        return;
      case "secrets":
        this.secrets = update.secrets;
        return;
      case "requests":
        this.requests = update.requests;
        return;
      case "storage":
        this.storage = update.status;
        return;
      case "refusals":
        if (update.is_whole) {
          this.#refusals.clear();
          this.#uncountedUntil = -Infinity;
        }
        if (update.uncounted_until) this.#noteUncounted(update.uncounted_until);
        for (const refusals of update.refusals) this.#keepRefusals(refusals);
        // A snapshot follows a whole list.
        if (update.is_whole) return;
        this.#queueRebuild();
        this.#fetchRefusedCredentials(update.refusals);
        return;
      case "snapshot":
        this.#credentials.clear();
        this.#askedFor.clear();
        for (const credential of update.credentials) this.#keep(credential);
        this.#endedNotLoaded = update.ended;
        this.nextEnded = null;
        this.snapshots += 1;
        this.activity += 1;
        this.stale = undefined;
        this.isSignedOut = false;
        this.rebuildTree();
        this.#fetchRefusedCredentials([...this.#refusals.values()]);
        return;
      case "changes":
        for (const change of update.changes) this.#change(change);
        this.activity += 1;
        // Building a large tree is slow, so it is skipped when nothing in the tree changed.
        if (update.changes.some((change) => change.type === "credential")) this.#queueRebuild();
    }
  }

  async loadEnded(): Promise<void> {
    if (this.nextEnded === undefined) return;
    const page = await endedCredentials(this.nextEnded);
    this.addEnded(page.credentials);
    this.nextEnded = page.next ?? undefined;
    // One that expired while the snapshot was being read is both in it and in its count.
    if (page.next === null) this.#endedNotLoaded = 0;
  }

  /** Adds credentials that ended before the snapshot, and their ancestors. */
  addEnded(credentials: Credential[]): void {
    for (const credential of credentials) {
      // What is already here is kept current by the feed, and may be newer.
      if (this.#credentials.has(credential.id)) continue;
      this.#keep(credential);
      if (credential.state !== "live" && credential.kind !== "app_token")
        this.#endedNotLoaded = Math.max(0, this.#endedNotLoaded - 1);
    }
    this.rebuildTree();
  }

  rebuildTree(): void {
    this.tree = buildTree(
      this.#credentials.values(),
      this.#refusals.values(),
      Date.now(),
      this.#uncountedUntil,
      { hasPeople: this.hasPeople, yourId: this.you?.id },
    );
  }

  /** A snapshot omits expired credentials. Those that were recently refused still need a card. */
  async #fetchRefusedCredentials(refusals: NodeRefusals[]): Promise<void> {
    const since = Date.now() - REFUSAL_SHOWN_FOR;
    const recent = refusals.filter(({ sorts }) => sorts.some((sort) => Date.parse(sort.last_at) > since));
    const missing = recent
      .map(({ node_id }) => node_id)
      .filter((id) => !this.#credentials.has(id) && !this.#askedFor.has(id));
    for (const id of missing) this.#askedFor.add(id);
    while (missing.length > 0) {
      const found = await Promise.allSettled(missing.splice(0, FETCHED_AT_ONCE).map(lineage));
      this.addEnded(found.flatMap((one) => (one.status === "fulfilled" ? one.value : [])));
    }
  }

  /** Waits as long as the last rebuild took, so that a burst of changes cannot freeze the page. */
  #queueRebuild(): void {
    if (this.#isRebuildQueued) return;
    this.#isRebuildQueued = true;
    setTimeout(() => {
      const start = performance.now();
      this.#isRebuildQueued = false;
      flushSync(() => this.rebuildTree());
      this.#nextRebuildAt = 2 * performance.now() - start;
    }, this.#nextRebuildAt - performance.now());
  }

  #change(change: Change): void {
    if (change.type === "credential") this.#keep(change);
    else if (change.type === "remediation") remediationSwitch.refresh(change);
  }

  #keep(credential: Credential): void {
    this.#credentials.set(credential.id, parseCredential(credential));
  }

  #keepRefusals(refusals: NodeRefusals): void {
    this.#refusals.delete(refusals.node_id);
    this.#refusals.set(refusals.node_id, refusals);
    const [oldest] = this.#refusals.size > REFUSED_NODES_KEPT ? this.#refusals.values() : [];
    if (!oldest) return;
    this.#refusals.delete(oldest.node_id);
    for (const sort of oldest.sorts) this.#noteUncounted(sort.last_at);
  }

  #noteUncounted(until: string): void {
    this.#uncountedUntil = Math.max(this.#uncountedUntil, Date.parse(until));
  }
}

export const broker = new BrokerState();
