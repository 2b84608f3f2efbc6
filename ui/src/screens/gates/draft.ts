// Converts between a gate's definition and its form. Rust decides what is a key, and moves it into the vault.

import type { GateDefinition, GateStatus, OAuthClient, Protocol, Sessions } from "../../api/types";
import { fieldError } from "../../state/mutation.svelte";
import { joinCommand, splitCommand } from "../../text/command";
import { lines, list } from "../../text/words";

const REFERENCE = /\{\{secret:([\w.-]+)\}\}/g;

export type UpstreamKind = "command" | "mcp" | "http";

/** A variable or a header. */
export interface NamedValue {
  name: string;
  value: string;
  /** A person's own choice, which overrides Rust's guess. */
  secret?: boolean;
}

export interface OAuthDraft {
  id: string;
  secret: string;
  scopes: string;
  redirectUri: string;
}

export interface GateDraft {
  upstream: UpstreamKind;
  command: string;
  cwd: string;
  env: NamedValue[];
  url: string;
  /** The parts of the command or the URL that look like keys, and that the person wants left readable. */
  plainParts: string[];
  headers: NamedValue[];
  routes: string;
  patterns: boolean;
  speaks: Protocol;
  tokenValue: string;
  tokenArgument: string;
  tokenRoutes: string;
  placeholders: string;
  probe: string;
  timeout: string;
  callsPerMinute: string;
  ask: boolean;
  /** Seconds, or 0. */
  keepRequests: number;
  recordArguments: boolean;
  trustUnsigned: boolean;
  sessions: Sessions;
  sampling: boolean;
  unknownMethods: boolean;
  folders: string;
  inherit: string;
  oauth: OAuthDraft;
}

export function draftOf(gate: GateDefinition): GateDraft {
  const notSecret = gate.not_secret ?? [];
  const entries = (all: GateDefinition["env"]) =>
    Object.entries(all ?? {}).map(([name, value = ""]) =>
      notSecret.includes(name) ? { name, value, secret: false } : { name, value },
    );
  return {
    upstream: gate.kind === "http" ? "http" : gate.url === undefined ? "command" : "mcp",
    command: joinCommand(gate.command ?? []),
    cwd: gate.cwd ?? "",
    env: entries(gate.env),
    url: gate.url ?? "",
    plainParts: notSecret.filter(isPart),
    headers: entries(gate.headers),
    routes: gate.kind === "http" ? (gate.read_only ?? []).join("\n") : "",
    patterns: gate.patterns !== false,
    speaks: gate.speaks ?? "http",
    tokenValue: gate.token_value ?? "",
    tokenArgument: gate.token_argument ?? "",
    tokenRoutes: (gate.token_routes ?? []).join("\n"),
    placeholders: (gate.placeholders ?? []).join(" "),
    probe: gate.probe ?? "",
    timeout: String(gate.timeout ?? ""),
    callsPerMinute: String(gate.calls_per_minute ?? ""),
    ask: gate.ask,
    keepRequests: gate.keep_requests ?? 0,
    recordArguments: gate.record_arguments !== false,
    trustUnsigned: gate.trust_unsigned,
    sessions: gate.sessions ?? "shared",
    sampling: gate.sampling ?? false,
    unknownMethods: gate.unknown_methods !== false,
    folders: (gate.folders ?? []).join("\n"),
    inherit: (gate.inherit ?? []).join(" "),
    oauth: oauthDraftOf(gate.oauth),
  };
}

/** A stored gate without its status, which no save sends. */
export function definitionOf(gate: GateStatus): GateDefinition {
  const { name, needs_review, health, version, sign_in, changed_tools, withheld, ...definition } = gate;
  return definition;
}

function oauthDraftOf(client: OAuthClient = {}): OAuthDraft {
  const { client_id = "", client_secret = "", scopes = [], redirect_uri = "" } = client;
  return { id: client_id, secret: client_secret, scopes: scopes.join(" "), redirectUri: redirect_uri };
}

/** The names of the secrets that `texts` refer to. */
export function secretsIn(...texts: string[]): string[] {
  return [...new Set([...texts.join("\n").matchAll(REFERENCE)].flatMap((match) => match[1] ?? []))];
}

export function secretsOf(draft: GateDraft): string[] {
  const server = draft.upstream === "command" ? [draft.command] : [draft.url, draft.oauth.secret];
  return secretsIn(...server, ...entriesOf(draft).map((entry) => entry.value), draft.tokenValue);
}

/** Whether a value's place is in the URL (`?NAME`, `/N`) or the command (`#N`). Any other place is a name. */
export function isPart(place: string): boolean {
  return /^([?/]|#\d+$)/.test(place);
}

export function describePlace(place: string): string {
  if (/^#\d+$/.test(place)) return `argument ${place.slice(1)} of the command`;
  if (place.startsWith("/")) return `part ${place.slice(1)} of the URL's path`;
  if (place.startsWith("?")) return `${place.slice(1) || "a value"} in the URL`;
  return place === "token_value" ? "what fills the token argument" : place;
}

/** All that Rust needs to guess which values are keys. One that is still empty is judged by its name. */
export function valuesToJudge(draft: GateDraft): GateDefinition {
  const env = Object.fromEntries(entriesOf(draft).map(({ name, value }) => [name.trim(), value || "word"]));
  const server =
    draft.upstream === "command" ? { command: splitCommand(draft.command) } : { url: draft.url.trim() };
  return { kind: "mcp", env, ...server, ask: false, trust_unsigned: false };
}

/** Whether the form now names another server than `gate` has. */
function changesServer(draft: GateDraft, gate: GateDefinition): boolean {
  if (draft.upstream !== "command") return draft.url.trim() !== gate.url;
  const words = splitCommand(draft.command);
  return JSON.stringify(words) !== JSON.stringify(gate.command) || optional(draft.cwd) !== gate.cwd;
}

/** Which tools only read is known of one server, so another starts with none. */
export function dropsReview(draft: GateDraft, gate: GateDefinition): boolean {
  return gate.kind === "mcp" && !!gate.read_only && changesServer(draft, gate);
}

/** An OAuth client is for one provider, so it does not follow the gate to another URL unless it is given anew. */
export function dropsOAuthClient(draft: GateDraft, gate: GateDefinition): boolean {
  const isUntouched = JSON.stringify(draft.oauth) === JSON.stringify(oauthDraftOf(gate.oauth));
  return !!gate.oauth && isUntouched && changesServer(draft, gate);
}

/** The names of the values that the person ticked as secret. */
export function tickedSecret(draft: GateDraft): string[] {
  return namesChosen(draft, true);
}

/**
 * The definition to save. What the form does not show comes from `base`, which is the stored gate or a preset.
 *
 * A broker keeps a newer field that is left out, and an older broker refuses one. So such a field is sent only if
 * it is not the default, or if `base` has it.
 */
export function toDefinition(draft: GateDraft, base: GateDefinition | GateStatus): GateDefinition {
  const newer = <T>(value: T, byDefault: T, before: T | undefined) =>
    before === undefined && JSON.stringify(value) === JSON.stringify(byDefault) ? undefined : value;
  const upstream =
    draft.upstream === "command"
      ? {
          command: commandOf(draft.command),
          cwd: optional(draft.cwd),
          env: tableOf(draft.env),
          inherit: newer(list(draft.inherit), [], base.inherit),
        }
      : { url: urlOf(draft.url), headers: tableOf(draft.headers), oauth: oauthOf(draft, base) };
  const protocol =
    draft.upstream === "http"
      ? {
          read_only: lines(draft.routes),
          patterns: newer(draft.patterns, true, base.patterns),
          speaks: newer(draft.speaks, "http", base.speaks),
          token_routes: newer(lines(draft.tokenRoutes), [], base.token_routes),
          placeholders: newer(list(draft.placeholders), [], base.placeholders),
        }
      : {
          read_only: "health" in base && dropsReview(draft, base) ? [] : reviewedTools(base),
          sessions: newer(draft.sessions, "shared", base.sessions),
          sampling: newer(draft.sampling, false, base.sampling),
          unknown_methods: newer(draft.unknownMethods, true, base.unknown_methods),
          folders: newer(lines(draft.folders), [], base.folders),
        };
  const rate = wholeNumber(draft.callsPerMinute, "rate", "calls, such as 60") ?? 0;
  return {
    ...("health" in base ? definitionOf(base) : base),
    kind: draft.upstream === "http" ? "http" : "mcp",
    ...upstream,
    ...protocol,
    not_secret: newer([...namesChosen(draft, false), ...draft.plainParts], [], base.not_secret),
    token_value: optional(draft.tokenValue),
    token_argument: optional(draft.tokenArgument),
    probe: newer(draft.probe.trim(), "", base.probe),
    timeout: wholeNumber(draft.timeout, "timeout", "seconds, such as 120"),
    calls_per_minute: newer(rate, 0, base.calls_per_minute),
    ask: draft.ask,
    keep_requests: newer(draft.ask ? draft.keepRequests : 0, 0, base.keep_requests),
    record_arguments: newer(draft.recordArguments, true, base.record_arguments),
    trust_unsigned: draft.trustUnsigned,
  };
}

/** The broker takes a saved list as reviewed, so one that is only the server's own word is left out. */
function reviewedTools(base: GateDefinition | GateStatus): string[] | undefined {
  return "health" in base && base.needs_review && base.read_only?.length ? undefined : base.read_only;
}

function oauthOf(draft: GateDraft, base: GateDefinition): OAuthClient | undefined {
  if (dropsOAuthClient(draft, base)) return undefined;
  const { id, secret, scopes, redirectUri } = draft.oauth;
  const client = {
    client_id: optional(id),
    client_secret: optional(secret),
    scopes: optional(scopes)?.split(/\s+/),
    redirect_uri: optional(redirectUri),
  };
  if (client.client_secret && !client.client_id)
    throw fieldError("client_id", "A secret needs its client's id.");
  if (
    client.client_secret &&
    client.client_secret === base.oauth?.client_secret &&
    changesServer(draft, base)
  )
    throw fieldError("secret", "This secret is for the old URL. Type the one for the new URL, or empty it.");
  return base.oauth || Object.values(client).some(Boolean) ? client : undefined;
}

function entriesOf(draft: GateDraft): NamedValue[] {
  return draft.upstream === "command" ? draft.env : draft.headers;
}

function namesChosen(draft: GateDraft, secret: boolean): string[] {
  return entriesOf(draft).flatMap((entry) => (entry.secret === secret && entry.name.trim()) || []);
}

function optional(text: string): string | undefined {
  return text.trim() || undefined;
}

function tableOf(entries: NamedValue[]): Record<string, string> | undefined {
  const table = new Map<string, string>();
  for (const { name, value } of entries.filter(({ name, value }) => name.trim() || value)) {
    if (!name.trim()) throw fieldError("settings", "Each value needs a name.");
    if (table.has(name.trim())) throw fieldError("settings", `${name.trim()} is given twice.`);
    table.set(name.trim(), value);
  }
  return table.size > 0 ? Object.fromEntries(table) : undefined;
}

function commandOf(line: string): string[] {
  const words = splitCommand(line);
  if (!words) throw fieldError("command", "A quote is opened and never closed.");
  if (words.length === 0) throw fieldError("command", "Give the command that starts the server.");
  const variable = /^(\w+)=/.exec(words[0] ?? "")?.[1];
  if (variable) throw fieldError("command", `No shell reads this. Put ${variable} under Environment.`);
  if (words.some((word) => /^~($|\/)/.test(word)))
    throw fieldError("command", "No shell reads this, so ~ is not your home folder. Write the path in full.");
  return words;
}

function urlOf(text: string): string {
  if (!text.trim()) throw fieldError("url", "Give the URL that calls are passed to.");
  return text.trim();
}

function wholeNumber(text: string, field: "timeout" | "rate", unit: string): number | undefined {
  if (!/^\d{0,9}$/.test(text.trim())) throw fieldError(field, `Give a whole number of ${unit}.`);
  return text.trim() ? Number(text) : undefined;
}
