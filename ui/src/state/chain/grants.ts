// Finds the grants that an agent or an app holds, and says whom a grant is for.

import type { Credential } from "../../api/types";
import { madeByPeople, type Tree, type TreeNode } from "../tree";

/** The live grants that name this node itself. */
export function grantsTo(id: string | null, tree: Tree): TreeNode[] {
  return madeByPeople(tree).filter(
    ({ state, credential }) =>
      credential.kind === "grant" && state === "live" && credential.granted_to === id,
  );
}

/** An agent holds its own grants and its app's. A delegate inherits none. */
export function grantsHeldBy({ kind, id, app_id, state }: Credential, tree: Tree): TreeNode[] {
  if (state !== "live") return [];
  if (kind === "app") return grantsTo(id, tree);
  return kind === "agent" ? [...grantsTo(id, tree), ...grantsTo(app_id, tree)] : [];
}

/** Completes "For …". */
export function granteeOf({ grantee }: TreeNode): string {
  if (!grantee) return "an agent or app that has ended";
  const { kind, name } = grantee.credential;
  return kind === "app" ? `every agent of ${name}` : `the agent ${name}`;
}

/** The gates that some scopes name. It only chooses what to offer: the broker decides what they allow. */
export function gatesNamedBy(scopes: string[]): string[] {
  return scopes.flatMap((scope) => /^(?:read|edit):gate\/([^:]+):/.exec(scope)?.[1] ?? []);
}
