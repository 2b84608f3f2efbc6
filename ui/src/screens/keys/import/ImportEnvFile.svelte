<!-- @component Moves the keys of a .env file into the vault. Rust reads the file, and no value comes here. -->
<script lang="ts">
  import { onDestroy } from "svelte";
  import { browseForEnvFile, forgetEnvImport, proposeEnvImport } from "../../../api/commands";
  import FileField from "../../../components/backup/FileField.svelte";
  import Dialog from "../../../components/Dialog.svelte";
  import { Mutation } from "../../../state/mutation.svelte";
  import EnvFilePlan from "./EnvFilePlan.svelte";

  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  let file = $state("");
  let isRead = $state(false);
  onDestroy(forgetEnvImport);

  async function read() {
    await proposeEnvImport(file, { releasable: [], skip: [] });
    isRead = true;
  }
</script>

{#if isRead}
  <EnvFilePlan file={file.trim()} onback={() => (isRead = false)} {onclose} />
{:else}
  <Dialog
    title="Import a .env file"
    lead="Lanyard tells its keys from its settings, and shows you the plan before anything changes."
    {mutation}
    onsubmit={() => mutation.run(read)}
    {onclose}
  >
    <FileField label="File" choose={browseForEnvFile} error={mutation.messageFor("file")} bind:value={file} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary">Show the plan</button>
    {/snippet}
  </Dialog>
{/if}
