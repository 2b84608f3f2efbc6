<script lang="ts">
  import Choice from "../../components/Choice.svelte";
  import Screen from "../../components/Screen.svelte";
  import { mirror } from "../../state/mirror.svelte";
  import GateList, { type Opened } from "./GateList.svelte";
  import IssuerForm from "./issuers/IssuerForm.svelte";
  import IssuerList from "./issuers/IssuerList.svelte";
  import SecretForm from "./secrets/SecretForm.svelte";
  import SecretList from "./secrets/SecretList.svelte";

  const { url }: { url: string } = $props();
  let part = $state<"gates" | "secrets" | "issuers">("gates");
  let opened = $state<Opened>();
  let adding = $state(false);
  const parts = $derived([
    { value: "gates", label: `Gates ${mirror.gates.length}` },
    { value: "secrets", label: `Secrets ${mirror.secrets.length}` },
    { value: "issuers", label: `Identity providers ${mirror.issuers.length}` },
  ] as const);
  const onclose = () => (adding = false);
</script>

<Screen title="Gates" lead="Through a gate, agents read freely and change things only when you let them.">
  {#snippet actions()}
    {#if part === "gates"}
      <button type="button" class="button" onclick={() => (opened = { action: "import" })}>Import</button>
      <button type="button" class="button" onclick={() => (opened = { action: "add" })}>Add a gate</button>
    {:else}
      <button type="button" class="button" onclick={() => (adding = true)}>
        {part === "secrets" ? "Store a secret" : "Trust a provider"}
      </button>
    {/if}
  {/snippet}
  <Choice label="Show" captioned={false} options={parts} bind:value={part} />
  {#if part === "gates"}
    <GateList {url} bind:opened />
  {:else if part === "secrets"}
    <SecretList />
  {:else}
    <IssuerList />
  {/if}
</Screen>

{#if adding && part === "secrets"}
  <SecretForm {onclose} />
{:else if adding}
  <IssuerForm {onclose} />
{/if}
