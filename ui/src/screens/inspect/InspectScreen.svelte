<!-- @component The Inspect screen: says what a pasted token is, and where it works. -->
<script lang="ts">
  import { onDestroy } from "svelte";
  import { inspect } from "../../api/commands";
  import EmptyState from "../../components/EmptyState.svelte";
  import Screen from "../../components/Screen.svelte";
  import TextArea from "../../components/TextArea.svelte";
  import { broker } from "../../state/broker.svelte";
  import { pasted } from "../../state/pasted.svelte";
  import { createQuery } from "../../state/query.svelte";
  import Claims from "./Claims.svelte";
  import GateVerdicts from "./GateVerdicts.svelte";
  import TokenSummary from "./TokenSummary.svelte";
  import { concernsGates } from "./wording";

  const isSwitchOn = $derived(broker.remediationLeft > 0);
  const inspection = createQuery(
    () => (pasted.text.trim() ? pasted.text : undefined),
    inspect,
    () => [broker.activity, broker.tree, isSwitchOn],
  );

  onDestroy(() => (pasted.text = ""));
</script>

<Screen
  title="Inspect a token"
  lead="Learn what a token is, and why it would be taken or refused. This spends no use."
>
  {#snippet actions()}
    {#if pasted.text}
      <button type="button" class="button" onclick={() => (pasted.text = "")}>Clear</button>
    {/if}
  {/snippet}
  <TextArea
    label="Token"
    rows={2}
    concealed={!!pasted.text}
    placeholder="Paste it here, even with line breaks or other text around it"
    error={inspection.error}
    bind:value={pasted.text}
    {@attach (field) => field.focus()}
  />
  {#if inspection.value}
    <TokenSummary inspection={inspection.value} />
    {#if concernsGates(inspection.value)}
      <GateVerdicts gates={inspection.value.gates} />
    {/if}
    <Claims header={inspection.value.header} claims={inspection.value.claims} />
  {:else if !pasted.text.trim()}
    <EmptyState title="Nothing pasted yet">
      <p class="muted">
        It can be one of Lanyard's own, a storage token, an identity provider's JWT, or an app's secret.
      </p>
    </EmptyState>
  {/if}
</Screen>
