<!-- @component Stores a new secret, or a value for `name`. What is typed goes to Rust and never comes back. -->
<script lang="ts">
  import { saveSecret } from "../../../api/commands";
  import Dialog from "../../../components/Dialog.svelte";
  import TextArea from "../../../components/TextArea.svelte";
  import TextField from "../../../components/TextField.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { fieldError, Mutation } from "../../../state/mutation.svelte";

  const { name, onclose }: { name?: string | undefined; onclose: () => void } = $props();
  const mutation = new Mutation();
  let typedName = $state("");
  let value = $state("");
  const isStored = (name: string) => broker.secrets.some((secret) => secret.name === name);

  async function save() {
    if (!name && isStored(typedName.trim()))
      throw fieldError("name", "A secret has this name already. Choose Replace beside it, or another name.");
    await saveSecret(name ?? typedName.trim(), value.trim());
    onclose();
  }
</script>

<Dialog
  title={name ? `${isStored(name) ? "Replace" : "Store"} ${name}` : "Store a secret"}
  lead="It is sealed in the vault. Nothing shows it again, not even this window."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  {#if !name}
    <TextField
      label="Name"
      mono
      placeholder="cloudflare"
      error={mutation.messageFor("name")}
      bind:value={typedName}
    />
  {/if}
  <!-- A password field would lose the line breaks of a pasted PEM key. -->
  <TextArea label="Value" rows={2} concealed error={mutation.messageFor("value")} bind:value />
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">Store secret</button>
  {/snippet}
</Dialog>
