<!-- @component Where objects are kept: the data folder, or an upstream bucket. -->
<script lang="ts">
  import { removeUpstream } from "../../api/commands";
  import type { StorageHealth, UpstreamBucket } from "../../api/types";
  import Badge, { badgeFor } from "../../components/Badge.svelte";
  import ConfirmDialog from "../../components/ConfirmDialog.svelte";
  import LastError from "../../components/LastError.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { HEALTH } from "./health";
  import UpstreamForm from "./UpstreamForm.svelte";

  const { upstream, health }: { upstream: UpstreamBucket | null; health: StorageHealth } = $props();
  let dialog = $state<"set" | "remove">();
  const onclose = () => (dialog = undefined);
</script>

<section class="panel stack" aria-label="Objects">
  <div class="row">
    <h2>Objects</h2>
    <Badge {...badgeFor(HEALTH, health.state)} />
  </div>
  {#if upstream}
    <dl class="facts">
      <dt>Kept in</dt>
      <dd>
        <code><Untrusted text={upstream.bucket} /></code>
      </dd>
      <dt>At</dt>
      <dd>
        <code><Untrusted text={upstream.endpoint} /></code>
      </dd>
      <dt>Keys</dt>
      <dd>In the vault</dd>
    </dl>
  {:else}
    <p class="muted">
      They are kept in Lanyard's data folder. A bucket at any S3-compatible service can hold them instead.
    </p>
  {/if}
  {#if health.state === "failing"}
    <LastError label="Failing since" failing error={health.cause} at={health.since} />
  {/if}
  <div class="row">
    <button type="button" class="button" onclick={() => (dialog = "set")}>
      {upstream ? "Change upstream" : "Use an upstream bucket"}
    </button>
    {#if upstream}
      <button type="button" class="button bad push" onclick={() => (dialog = "remove")}>Stop using it</button>
    {/if}
  </div>
</section>

{#if dialog === "set"}
  <UpstreamForm {upstream} {onclose} />
{:else if dialog === "remove"}
  <ConfirmDialog
    title="Stop using the upstream bucket"
    lead="Lanyard forgets its keys and keeps objects in the data folder again. What is in the bucket stays there, out of agents' reach."
    verb="Use the data folder"
    work={removeUpstream}
    {onclose}
  />
{/if}
