// The token that is being inspected.

/** Search puts a pasted token here when it has no card in the chain. */
export const pasted = $state({ text: "" });

/** A JWT, or a run of characters longer than any id. */
export function looksLikeAToken(text: string): boolean {
  return /eyJ[\w-]{8}|[\w-]{40}/.test(text.replace(/\s*\n\s*/g, ""));
}
