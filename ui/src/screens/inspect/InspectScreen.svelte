<!-- @component The Inspect screen: says what a pasted token is, and where it works. -->
<script lang="ts">
  import { onDestroy } from "svelte";
  import { inspect } from "../../api/commands";
  import type { Inspection } from "../../api/types";
  import EmptyState from "../../components/EmptyState.svelte";
  import Screen from "../../components/Screen.svelte";
  import TextArea from "../../components/TextArea.svelte";
  import { broker } from "../../state/broker.svelte";
  import { pasted } from "../../state/pasted.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { formatNumber } from "../../text/words";
  import Claims from "./Claims.svelte";
  import GateVerdicts from "./GateVerdicts.svelte";
  import TokenSummary from "./TokenSummary.svelte";
  import { concernsGates } from "./wording";

  const switchedOnFor = $derived(broker.remediationGates?.join());
  const inspection = createQuery(
    () => (pasted.text.trim() ? pasted.text : undefined),
    inspect,
    () => [broker.activity, broker.tree, switchedOnFor],
  );

  const found = $derived(inspection.value ? [inspection.value, ...(inspection.value.others ?? [])] : []);
  const leftOut = $derived(inspection.value?.left_out ?? 0);

  onDestroy(() => (pasted.text = ""));
</script>

{#snippet particulars(token: Inspection)}
  {#if concernsGates(token)}
    <GateVerdicts gates={token.gates} />
  {/if}
  <Claims header={token.header} claims={token.claims} />
{/snippet}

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
    placeholder="Paste it here, even escaped, with line breaks or with other text around it"
    error={inspection.error}
    bind:value={pasted.text}
    {@attach (field) => field.focus()}
  />
  {#if inspection.value?.kind === "unknown"}
    <div role="status">
      <EmptyState title="No token found">
        <p class="muted">
          Nothing in this text is a token or secret that this broker knows{broker.may.seeOthers
            ? ""
            : " as yours"}. If one was cut short, or is another
          {broker.may.seeOthers ? "service's" : "service's or person's"}, it may still work.
        </p>
      </EmptyState>
    </div>
  {:else if inspection.value}
    {#if found.length > 1}
      <p role="status">
        <strong>{formatNumber(found.length + leftOut)} tokens in this text.</strong>
        {leftOut > 0
          ? `Only ${found.length} are shown, so paste less of it at a time.`
          : "Live ones come first."}
      </p>
    {/if}
    {#each found as token, index (`${index} ${token.revoke_as}`)}
      <TokenSummary inspection={token} />
      {#if found.length === 1}
        {@render particulars(token)}
      {:else if token.claims || concernsGates(token)}
        <details>
          <summary class="muted">Its gates and claims</summary>
          <div class="stack">{@render particulars(token)}</div>
        </details>
      {/if}
    {/each}
  {:else if !pasted.text.trim()}
    <EmptyState title="Nothing pasted yet">
      <p class="muted">
        It can be one of Lanyard's own, a storage token, an identity provider's JWT, or an app's secret.
      </p>
    </EmptyState>
  {/if}
</Screen>
