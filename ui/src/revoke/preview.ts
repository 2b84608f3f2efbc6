import { type Answer, keepAnswered } from "../broker/answer.svelte";
import { previewRevocation } from "../broker/commands";
import { mirror } from "../broker/mirror.svelte";
import type { Preview, Revocation } from "../broker/types";

/** What a revocation would end, asked of the broker again whenever the tree changes. */
export function keepPreviewed(revocation: () => Revocation | undefined): Answer<Preview> {
  return keepAnswered(revocation, previewRevocation, () => mirror.tree);
}
