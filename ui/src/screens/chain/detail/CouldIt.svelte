<!-- @component Answers whether a credential could use a typed scope right now. -->
<script lang="ts">
  import { compareScopes } from "../../../api/commands";
  import TextField from "../../../components/TextField.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { createQuery } from "../../../state/query.svelte";
  import { pathFromRoot, type TreeNode } from "../../../state/tree";
  import { verdict } from "./verdict";

  const { node }: { node: TreeNode } = $props();
  let typed = $state("");
  const steps = $derived(pathFromRoot(node).map((step) => step.credential.scope));
  const holding = createQuery(
    () => (typed.trim() ? { steps, scope: typed.trim(), mode: broker.mode } : undefined),
    async ({ steps, scope, mode }) => ({
      given_up_at: await compareScopes(steps, scope, mode),
      edits_a_gate: scope.startsWith("edit:gate/"),
    }),
  );
  const answer = $derived(holding.value && verdict(node, holding.value, broker.remediationLeft > 0));
</script>

<section class="stack tight">
  <TextField label="Could it…" mono placeholder="action:resource:identifier" bind:value={typed} />
  <p role="status">
    {#if answer}
      <strong class={answer.could ? "good" : "bad"}>{answer.could ? "Yes." : "No."}</strong>
      <Untrusted text={answer.because} />
    {:else}
      <span class="muted"
        ><Untrusted text={holding.error ?? "Type a scope to learn which step gave it up."} /></span
      >
    {/if}
  </p>
</section>

<style>
  /* Room for the answer, which arrives late. */
  p {
    min-height: 4.5em;
  }
</style>
