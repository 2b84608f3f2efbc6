// Converts between a gate's definition and its form. Typed keys become references to the vault.

import type { GateDefinition } from "../../api/types";
import { fieldError } from "../../state/mutation.svelte";
import { joinCommand, splitCommand } from "../../text/command";
import { lines } from "../../text/words";

const REFERENCE = /\{\{secret:([\w.-]+)\}\}/g;
const KEY_NAME = /key|token|secret|passw|auth|credential|cookie|(^|[_-])(pat|dsn|pass|pwd)($|[_-])/i;
const URL_WITH_PASSWORD = /:\/\/[^/\s]*:[^/\s]*@/;

export type UpstreamKind = "command" | "mcp" | "http";

/** A variable or a header. */
export interface NamedValue {
  name: string;
  value: string;
  /** A person's own choice, which overrides the guess of `isKey`. */
  secret?: boolean;
}

export interface GateDraft {
  upstream: UpstreamKind;
  command: string;
  cwd: string;
  env: NamedValue[];
  url: string;
  headers: NamedValue[];
  routes: string;
  tokenValue: string;
  tokenArgument: string;
  timeout: string;
  callsPerMinute: string;
  ask: boolean;
  /** Seconds, or 0. */
  keepRequests: number;
  recordArguments: boolean;
  trustUnsigned: boolean;
}

export function draftOf(gate: GateDefinition): GateDraft {
  const entries = (all: GateDefinition["env"]) =>
    Object.entries(all ?? {}).map(([name, value]) => ({ name, value: value ?? "" }));
  return {
    upstream: gate.kind === "http" ? "http" : gate.url === undefined ? "command" : "mcp",
    command: joinCommand(gate.command ?? []),
    cwd: gate.cwd ?? "",
    env: entries(gate.env),
    url: gate.url ?? "",
    headers: entries(gate.headers),
    routes: gate.kind === "http" ? (gate.read_only ?? []).join("\n") : "",
    tokenValue: gate.token_value ?? "",
    tokenArgument: gate.token_argument ?? "",
    timeout: String(gate.timeout ?? ""),
    callsPerMinute: String(gate.calls_per_minute ?? ""),
    ask: gate.ask,
    keepRequests: gate.keep_requests ?? 0,
    recordArguments: gate.record_arguments !== false,
    trustUnsigned: gate.trust_unsigned,
  };
}

/** The names of the secrets that `texts` refer to. */
export function secretsIn(...texts: string[]): string[] {
  return [...new Set([...texts.join("\n").matchAll(REFERENCE)].flatMap((match) => match[1] ?? []))];
}

export function secretsOf(draft: GateDraft): string[] {
  const values = (entries: NamedValue[]) => entries.map((entry) => entry.value);
  const texts = draft.upstream === "command" ? values(draft.env) : [draft.url, ...values(draft.headers)];
  return secretsIn(...texts, draft.tokenValue);
}

/** Whether saving moves this value into the vault. */
export function isKey({ name, value, secret }: NamedValue): boolean {
  if (secretsIn(value).length > 0) return false;
  return secret ?? (KEY_NAME.test(name) || URL_WITH_PASSWORD.test(value));
}

/**
 * The definition, with each typed key replaced by a reference, and those keys by name.
 * No name in `taken` is used, so no other gate's secret is overwritten. An MCP gate's `read_only` is left out.
 */
export function toDefinition(gate: string, draft: GateDraft, taken: string[]) {
  const secrets = new Map<string, string>();
  const optional = (text: string) => text.trim() || undefined;

  function withKeyReplaced(entry: NamedValue): string {
    if (!isKey(entry) || !entry.value) return entry.value;
    const stem = `${gate}.${entry.name.replace(/[^\w.-]/g, "_").slice(0, 128)}`;
    let name = stem;
    for (let copy = 2; taken.includes(name) || secrets.has(name); copy++) name = `${stem}.${copy}`;
    // The scheme stays outside, so that the key is blanked from a reply that quotes it alone.
    const [, scheme = "", key = ""] = /^((?:Bearer|Basic|Token) +)?(.*)$/is.exec(entry.value.trim()) ?? [];
    secrets.set(name, key);
    return `${scheme}{{secret:${name}}}`;
  }

  function table(entries: NamedValue[]): Record<string, string> | undefined {
    const filled = entries
      .map((entry) => ({ ...entry, name: entry.name.trim() }))
      .filter(({ name, value }) => name || value);
    for (const [index, { name }] of filled.entries()) {
      if (!name) throw fieldError("settings", "Each value needs a name.");
      if (filled.slice(0, index).some((other) => other.name === name))
        throw fieldError("settings", `${name} is given twice.`);
    }
    return filled.length > 0
      ? Object.fromEntries(filled.map((one) => [one.name, withKeyReplaced(one)]))
      : undefined;
  }

  const upstream =
    draft.upstream === "command"
      ? { command: commandOf(draft.command), cwd: optional(draft.cwd), env: table(draft.env) }
      : { url: urlOf(draft.url), headers: table(draft.headers) };
  const definition: GateDefinition = {
    kind: draft.upstream === "http" ? "http" : "mcp",
    ...upstream,
    read_only: draft.upstream === "http" ? lines(draft.routes) : undefined,
    token_value: optional(withKeyReplaced({ name: "token", value: draft.tokenValue, secret: true })),
    token_argument: optional(draft.tokenArgument),
    timeout: timeoutOf(draft.timeout.trim()),
    calls_per_minute: rateOf(draft.callsPerMinute.trim()),
    ask: draft.ask,
    keep_requests: (draft.ask && draft.keepRequests) || undefined,
    record_arguments: draft.recordArguments ? undefined : false,
    trust_unsigned: draft.trustUnsigned,
  };
  return { definition, secrets };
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

function timeoutOf(text: string): number | undefined {
  if (!/^\d{0,9}$/.test(text)) throw fieldError("timeout", "Give a whole number of seconds, such as 120.");
  return text ? Number(text) : undefined;
}

function rateOf(text: string): number | undefined {
  if (!/^\d{0,9}$/.test(text)) throw fieldError("rate", "Give a whole number of calls, such as 60.");
  return text ? Number(text) : undefined;
}
