// Previews of what a revocation would end.

import { previewRevocation } from "../api/commands";
import type { Preview, Revocation } from "../api/types";
import { broker } from "./broker.svelte";
import { createQuery, type Query } from "./query.svelte";

/** What a revocation would end, asked of the broker again whenever the tree changes. */
export function createRevocationPreview(revocation: () => Revocation | undefined): Query<Preview> {
  return createQuery(revocation, previewRevocation, () => broker.tree);
}
