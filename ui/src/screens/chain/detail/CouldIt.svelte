<!-- @component Asks the broker whether a credential could use a typed scope right now. -->
<script lang="ts">
  import { compareScopes, explain } from "../../../api/commands";
  import TextField from "../../../components/TextField.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { pathFromRoot, type TreeNode } from "../../../state/tree";
  import { type Wording, wordExplanation, wordScopeComparison } from "./explanation";

  const { node }: { node: TreeNode } = $props();
  let typed = $state("");
  const switchedOnFor = $derived(broker.remediationGates?.join());
  const query = createQuery(
    () => typed.trim() || undefined,
    ask,
    () => [broker.tree, broker.gates, switchedOnFor],
  );

  async function ask(scope: string): Promise<Wording> {
    const path = pathFromRoot(node);
    const { mode } = broker;
    const explanation = await explain(node.credential.id, scope);
    if (explanation) return wordExplanation(explanation, path, broker.tree);
    const steps = path.map((step) => step.credential.scope);
    return wordScopeComparison(await compareScopes(steps, scope, mode), path);
  }
</script>

<section class="stack tight">
  <TextField label="Could it…" mono placeholder="action:resource:identifier" bind:value={typed} />
  <p role="status">
    {#if query.value}
      <strong class={query.value.tone}>{query.value.answer}</strong>
      <Untrusted text={query.value.because} />
    {:else}
      <span class="muted">
        <Untrusted text={query.error ?? "Type a scope to learn whether it could use it now, and why."} />
      </span>
    {/if}
  </p>
</section>

<style>
  /* Room for the answer, which arrives late. */
  p {
    min-height: 4.5em;
  }
</style>
