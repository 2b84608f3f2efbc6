// The token that is being inspected.

import type { Inspection } from "../api/types";

/** Search puts a pasted token here when no one card tells all of it. */
export const pasted = $state({ text: "" });

/** A JWT, or a run of characters longer than any id. */
export function looksLikeAToken(text: string): boolean {
  return /eyJ[\w-]{8}|[\w-]{40}/.test(text.replace(/\s*\n\s*/g, ""));
}

/** The token is dead, but was renewed, and so its card is live. */
export function isSuperseded({ kind, fault, exact_fault, credential }: Inspection): boolean {
  return kind === "lanyard" && !!fault && exact_fault !== "token_paused" && credential?.state === "live";
}

/** The id of the one card that says what the text holds, if there is one. */
export function cardOf(inspection: Inspection): string | undefined {
  const { kind, credential, fault, others } = inspection;
  if (!credential || others?.length || kind === "app_secret" || kind === "admin_secret") return undefined;
  if (fault && credential.state === "live" && !credential.paused) return undefined;
  return credential.kind === "admin_token" || credential.kind === "app_token" ? undefined : credential.id;
}
