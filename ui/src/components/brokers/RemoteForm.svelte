<!-- @component Adds or edits a remote broker, and switches to it. -->
<script lang="ts">
  import { browseForPemFile, saveRemote } from "../../api/commands";
  import type { SavedRemote } from "../../api/types";
  import { fieldError, Mutation } from "../../state/mutation.svelte";
  import { switchBroker } from "../../state/remotes.svelte";
  import FileField from "../backup/FileField.svelte";
  import Checkbox from "../Checkbox.svelte";
  import Dialog from "../Dialog.svelte";
  import TextArea from "../TextArea.svelte";
  import TextField from "../TextField.svelte";
  import { textOf } from "./file";

  const { saved, onclose }: { saved?: SavedRemote; onclose: () => void } = $props();
  const mutation = new Mutation();
  // svelte-ignore state_referenced_locally (a form starts from the broker as it was when opened)
  const form = $state({
    name: saved?.name ?? "",
    url: saved?.url ?? "",
    admin_secret: "",
    ca_pem: saved?.ca_pem ?? "",
  });
  // svelte-ignore state_referenced_locally (as above)
  const client = $state({
    isUsed: !!saved?.certificate_file,
    certificate: saved?.certificate_file ?? "",
    key: saved?.key_file ?? "",
  });
  let picker: HTMLInputElement;

  const onsubmit = () =>
    mutation.run(async () => {
      if (client.isUsed && !client.certificate.trim())
        throw fieldError("client_certificate", "Give the certificate's file.");
      const [certificate_file, key_file] = client.isUsed ? [client.certificate, client.key] : ["", ""];
      await switchBroker(await saveRemote({ ...form, certificate_file, key_file, replaces: !!saved }));
    });

  // The broker's demand for a certificate is shown beside the field that answers it.
  $effect(() => {
    if (mutation.messageFor("client_certificate")) client.isUsed = true;
  });

  async function readCa() {
    const file = picker.files?.[0];
    if (!file) return;
    const text = await textOf(file).finally(() => (picker.value = ""));
    // Checked here, so that a private key is never shown in the field.
    if (text?.includes("PRIVATE KEY"))
      throw fieldError("ca", "That file holds a private key. Give only the CA's certificate.");
    if (!text?.includes("BEGIN CERTIFICATE"))
      throw fieldError("ca", "That file holds no certificate in PEM form.");
    form.ca_pem = text;
  }
</script>

<Dialog
  title={saved ? `Edit ${saved.name}` : "Add a remote broker"}
  lead="A Lanyard or AgentWrit broker. It is saved once you are signed in."
  {mutation}
  {onsubmit}
  {onclose}
>
  {#if !saved}
    <TextField
      label="Name"
      placeholder="Team broker"
      error={mutation.messageFor("name")}
      bind:value={form.name}
    />
  {/if}
  <TextField
    label="URL"
    mono
    placeholder="https://broker.example.com:7311"
    error={mutation.messageFor("url")}
    bind:value={form.url}
  />
  <TextField
    label="Admin secret"
    type="password"
    hint={saved
      ? "Type it again for any change."
      : "Or your own secret there. It is encrypted in this computer's vault, and never shown again."}
    error={mutation.messageFor("secret")}
    bind:value={form.admin_secret}
  />
  <div class="ca">
    <TextArea
      label="Private CA (optional)"
      rows={4}
      placeholder="-----BEGIN CERTIFICATE-----"
      hint="Trusted for this broker alone, in place of the system's certificates."
      error={mutation.messageFor("ca")}
      bind:value={form.ca_pem}
    />
    <button type="button" class="link" onclick={() => picker.click()}>Read a file</button>
    <input type="file" hidden bind:this={picker} onchange={() => mutation.run(readCa)}>
  </div>
  <Checkbox
    label="Present a client certificate"
    hint="Its PEM files stay where they are, so a renewed one is picked up."
    bind:checked={client.isUsed}
  />
  {#if client.isUsed}
    <FileField
      label="Certificate file"
      choose={browseForPemFile}
      error={mutation.messageFor("client_certificate")}
      bind:value={client.certificate}
    />
    <FileField
      label="Key file, if it is separate"
      choose={browseForPemFile}
      error={mutation.messageFor("client_key")}
      bind:value={client.key}
    />
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">{mutation.busy ? "Signing in…" : "Save and switch"}</button>
  {/snippet}
</Dialog>

<style>
  .ca {
    position: relative;
  }

  .ca :global(textarea) {
    font-size: 10px;
  }

  .link {
    position: absolute;
    top: -1px;
    right: 0;
    font-size: 12px;
  }
</style>
