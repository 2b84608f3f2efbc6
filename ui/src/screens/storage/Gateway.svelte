<!-- @component Whether the S3 gateway is listening, and where. -->
<script lang="ts">
  import type { StorageStatus } from "../../api/types";
  import Badge, { badgeFor } from "../../components/Badge.svelte";
  import ErrorText from "../../components/ErrorText.svelte";

  const STATES = {
    listening: { tone: "good", text: "Listening" },
    not_listening: { tone: "bad", text: "Not listening" },
  } as const;
  const SECRETS = {
    vault: "A secret in the vault, so only this Lanyard makes tokens",
    environment: "The shared secret in the environment, so others who have it can make tokens too",
  };

  const { storage }: { storage: StorageStatus } = $props();
  const { gateway } = $derived(storage);
</script>

<section class="panel stack" aria-label="Gateway">
  <div class="row">
    <h2>S3 gateway</h2>
    <Badge {...badgeFor(STATES, gateway.state)} />
  </div>
  {#if gateway.state === "not_listening"}
    <div class="note red stack tight">
      <ErrorText message={gateway.cause} />
      <p>No S3 client can reach it. The rest of Lanyard is running.</p>
    </div>
  {/if}
  <dl class="facts">
    {#if gateway.state === "listening"}
      <dt>Endpoint</dt>
      <dd><code>{gateway.endpoint}</code></dd>
    {/if}
    <dt>Signed with</dt>
    <dd>{SECRETS[storage.secret]}</dd>
    {#if storage.strict}
      <dt>Strict</dt>
      <dd>A fenced token must have the full shape, and last at most a day</dd>
    {/if}
  </dl>
</section>
