<!-- @component The scopes and rules at each step from the top of a chain down to one credential. -->
<script lang="ts">
  import RuleList from "../../../components/rules/RuleList.svelte";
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
  // An admin above it holds no scopes of their own.
  const steps = $derived(
    pathFromRoot(node).filter(
      ({ credential }) => credential.scope.length > 0 || credential.kind !== "person",
    ),
  );
  /** A delegate of a grant also keeps the rules of the agent that made it. */
  const kept = $derived(
    pathFromRoot(node)
      .flatMap(({ delegator }) => (delegator ? pathFromRoot(delegator) : []))
      .filter(({ credential }) => credential.rules),
  );
</script>

<section class="stack tight">
  <h3 class="caption">{steps.length > 1 ? "How its scope narrowed" : "What it holds"}</h3>
  <dl class="facts">
    {#each steps as { credential } (credential.id)}
      <dt>{lookUp(SHORT_LABELS, credential.kind) ?? kindLabel(credential.kind)}</dt>
      <dd>
        {#each credential.scope as scope (scope)}
          <ScopeChip whole name={scope} variant={credential.narrowed.includes(scope) ? "narrowed" : "held"} />
        {/each}
        {#each credential.dropped as scope (scope)}
          <del><ScopeChip whole name={scope} variant="dropped" /></del>
        {/each}
        {#if credential.rules}
          <div class="rules"><RuleList rules={credential.rules} /></div>
        {/if}
      </dd>
    {/each}
    {#if kept.length > 0}
      <dt>Kept rules</dt>
      <dd>
        {#each kept as { credential }, index (index)}
          <div class="rules"><RuleList rules={credential.rules ?? []} /></div>
        {/each}
      </dd>
    {/if}
  </dl>
</section>

<style>
  /* Rules change its height, so what is below is shown once they have arrived. */
  section:has(:global([aria-busy="true"])) ~ :global(*) {
    visibility: hidden;
  }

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

  .rules {
    margin-top: 2px;
    padding-left: 8px;
    border-left: 2px solid var(--accent);
  }

  del {
    display: flex;
  }
</style>
