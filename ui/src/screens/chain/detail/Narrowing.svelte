<!-- @component The scopes at each step from the top of a chain down to one credential. -->
<script lang="ts">
  import ScopeChip from "../../../components/ScopeChip.svelte";
  import { kindLabel } from "../../../state/chain/wording";
  import { pathFromRoot, type TreeNode } from "../../../state/tree";
  import { lookUp } from "../../../text/labels";

  const SHORT_LABELS = {
    app: "Ceiling",
    launch_token: "Launch",
    edit_token: "Token",
    storage_token: "Storage",
  };
  const { node }: { node: TreeNode } = $props();
</script>

<section class="stack tight">
  <h3 class="caption">{node.parent ? "How its scope narrowed" : "What it holds"}</h3>
  <dl class="facts">
    {#each pathFromRoot(node) as { credential } (credential.id)}
      <dt>{lookUp(SHORT_LABELS, credential.kind) ?? kindLabel(credential.kind)}</dt>
      <dd>
        {#each credential.scope as scope (scope)}
          <ScopeChip whole name={scope} variant={credential.narrowed.includes(scope) ? "narrowed" : "held"} />
        {/each}
        {#each credential.dropped as scope (scope)}
          <del><ScopeChip whole name={scope} variant="dropped" /></del>
        {/each}
      </dd>
    {/each}
  </dl>
</section>

<style>
  dl {
    grid-template-columns: 56px minmax(0, 1fr);
    gap: 8px;
  }

  dt {
    overflow-wrap: anywhere;
  }

  dd {
    display: grid;
    justify-items: start;
    gap: 2px;
  }

  del {
    display: flex;
  }
</style>
