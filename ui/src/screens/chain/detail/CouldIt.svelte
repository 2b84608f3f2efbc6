<script lang="ts">
  import { couldIt } from "../../../api/commands";
  import TextField from "../../../components/TextField.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { keepAnswered } from "../../../state/answer.svelte";
  import { mirror } from "../../../state/mirror.svelte";
  import { lineage, type Node } from "../../../state/tree";
  import { verdict } from "./verdict";

  const { node }: { node: Node } = $props();
  let typed = $state("");
  const steps = $derived(lineage(node).map((step) => step.credential.scope));
  const holding = keepAnswered(
    () => (typed.trim() ? { steps, scope: typed.trim(), mode: mirror.mode } : undefined),
    couldIt,
  );
  const answer = $derived(holding.value && verdict(node, holding.value, mirror.remediationLeft > 0));
</script>

<section class="stack tight">
  <TextField label="Could it…" mono placeholder="action:resource:identifier" bind:value={typed} />
  <p role="status">
    {#if answer}
      <strong class={answer.could ? "good" : "bad"}>{answer.could ? "Yes." : "No."}</strong>
      <Untrusted text={answer.because} />
    {:else}
      <span class="muted"
        ><Untrusted text={holding.fault ?? "Type a scope to learn which step gave it up."} /></span
      >
    {/if}
  </p>
</section>
