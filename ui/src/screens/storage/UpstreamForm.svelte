<!-- @component Sets the upstream bucket and its keys. -->
<script lang="ts">
  import { setUpstream } from "../../api/commands";
  import type { UpstreamBucket } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import TextField from "../../components/TextField.svelte";
  import { Mutation } from "../../state/mutation.svelte";

  const { upstream, onclose }: { upstream: UpstreamBucket | null; onclose: () => void } = $props();
  const mutation = new Mutation();
  // svelte-ignore state_referenced_locally (a form starts from the upstream as it was when opened)
  const bucket = $state({ endpoint: "", bucket: "", region: "", ...upstream });
  let keyId = $state("");
  let key = $state("");
  let sessionToken = $state("");

  async function save() {
    const region = bucket.region.trim() || "us-east-1";
    await setUpstream(
      { endpoint: bucket.endpoint.trim(), bucket: bucket.bucket.trim(), region },
      keyId.trim(),
      key.trim(),
      sessionToken.trim(),
    );
    onclose();
  }
</script>

<Dialog
  title="Keep objects in an upstream bucket"
  lead="Its keys go into the vault, and no agent sees them."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  <TextField
    label="Endpoint"
    mono
    placeholder="https://s3.eu-west-1.amazonaws.com"
    error={mutation.messageFor("url")}
    bind:value={bucket.endpoint}
  />
  <div class="pair">
    <TextField label="Bucket" mono error={mutation.messageFor("bucket")} bind:value={bucket.bucket} />
    <TextField
      label="Region"
      mono
      placeholder="us-east-1"
      error={mutation.messageFor("name")}
      bind:value={bucket.region}
    />
    <TextField
      label="Access key id"
      type="password"
      error={mutation.messageFor("client_id")}
      bind:value={keyId}
    />
    <TextField
      label="Secret access key"
      type="password"
      error={mutation.messageFor("secret")}
      bind:value={key}
    />
  </div>
  <TextField
    label="Session token (optional)"
    type="password"
    hint="Only temporary keys have one."
    error={mutation.messageFor("value")}
    bind:value={sessionToken}
  />
  <p class="note">No object is moved. Those kept so far are out of reach until you switch back.</p>
  {#snippet actions()}
    <button type="button" class="button" disabled={mutation.busy} onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">{mutation.busy ? "Checking…" : "Check and save"}</button>
  {/snippet}
</Dialog>
