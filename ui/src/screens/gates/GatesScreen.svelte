<!-- @component The Gates screen, with tabs for gates and identity providers. -->
<script lang="ts">
  import RadioGroup from "../../components/RadioGroup.svelte";
  import Screen from "../../components/Screen.svelte";
  import { broker } from "../../state/broker.svelte";
  import { takeRequestedDialog } from "../../state/opening";
  import GateList, { type OpenDialog } from "./GateList.svelte";
  import IssuerForm from "./issuers/IssuerForm.svelte";
  import IssuerList from "./issuers/IssuerList.svelte";

  const { url }: { url: string } = $props();
  let part = $state<"gates" | "issuers">("gates");
  let opened = $state<OpenDialog | undefined>(takeRequestedDialog());
  let adding = $state(false);
  const parts = $derived([
    { value: "gates", label: `Gates ${broker.gates.length}` },
    { value: "issuers", label: `Identity providers ${broker.issuers.length}` },
  ] as const);
  const onclose = () => (adding = false);
</script>

<Screen title="Gates" lead="Through a gate, agents read freely and change things only when you let them.">
  {#snippet actions()}
    {#if part === "gates" && broker.may.administer}
      <button type="button" class="button" onclick={() => (opened = { action: "import" })}>Import</button>
      <button type="button" class="button" onclick={() => (opened = { action: "add" })}>Add a gate</button>
    {:else if part === "issuers"}
      <button type="button" class="button" onclick={() => (adding = true)}>Trust a provider</button>
    {/if}
  {/snippet}
  {#if broker.may.administer}
    <RadioGroup label="Show" captioned={false} options={parts} bind:value={part} />
  {/if}
  {#if part === "gates"}
    <GateList {url} bind:opened />
  {:else}
    <IssuerList />
  {/if}
</Screen>

{#if adding}
  <IssuerForm {onclose} />
{/if}
