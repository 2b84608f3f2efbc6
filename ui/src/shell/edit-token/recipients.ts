// Whom Hand over offers a grant to.

import type { App } from "../../api/types";
import { gatesNamedBy } from "../../state/chain/grants";
import type { Tree, TreeNode } from "../../state/tree";
import { withShortId } from "../../text/agents";
import { visible } from "../../text/visible";

const AGENTS_OF_AN_APP = 10;

export interface Recipient {
  /** An app's id, or an agent's node's. */
  value: string;
  label: string;
  isApp: boolean;
}

/** Each app that reaches `gate`, followed by its newest agents that do. Apps with an agent there come first. */
export function recipientsAt(
  gate: string,
  apps: App[],
  tree: Tree,
  labelOf = (app: App) => app.name,
): Recipient[] {
  const reaches = (scopes: string[]) => gatesNamedBy(scopes).includes(gate);
  const agentsUnder = (node: TreeNode): TreeNode[] =>
    node.credential.kind === "agent" ? [node] : node.children.flatMap(agentsUnder);
  const groups = apps
    .filter((app) => !app.paused && reaches(app.scopes))
    .map((app) => {
      const [app_id, name] = [app.app_id, labelOf(app)];
      const agents = (tree.nodes.get(app_id)?.children ?? [])
        .flatMap(agentsUnder)
        .filter(({ state, credential }) => state === "live" && reaches(credential.scope))
        .sort((a, b) => b.credential.created - a.credential.created)
        .slice(0, AGENTS_OF_AN_APP)
        .map(({ credential }) => ({
          value: credential.id,
          label: visible(`${name}: only ${withShortId(credential.name, credential.agent_id)}`),
          isApp: false,
        }));
      return [{ value: app_id, label: visible(`${name}: every agent`), isApp: true }, ...agents];
    });
  return groups.sort((a, b) => Number(b.length > 1) - Number(a.length > 1)).flat();
}
