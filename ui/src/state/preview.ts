import { previewRevocation } from "../api/commands";
import type { Preview, Revocation } from "../api/types";
import { type Answer, keepAnswered } from "./answer.svelte";
import { mirror } from "./mirror.svelte";

/** What a revocation would end, asked of the broker again whenever the tree changes. */
export function keepPreviewed(revocation: () => Revocation | undefined): Answer<Preview> {
  return keepAnswered(revocation, previewRevocation, () => mirror.tree);
}
