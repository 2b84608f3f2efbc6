<!-- @component Pauses an app, or resumes it. -->
<script lang="ts">
  import { setPaused } from "../../api/commands";
  import type { App } from "../../api/types";
  import Toast from "../../components/Toast.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { Mutation } from "../../state/mutation.svelte";

  const { app }: { app: App } = $props();
  const mutation = new Mutation();
</script>

<button
  type="button"
  class="button"
  title={app.paused
    ? "Brings back all that has not expired or been revoked"
    : "Keeps it from signing in, and suspends all that is under it"}
  onclick={() => mutation.run(() => setPaused(app.app_id, !app.paused))}
>
  {app.paused ? "Resume" : "Pause"}
</button>
{#if mutation.error}
  <Toast tone="red" ondismiss={() => (mutation.error = undefined)}>
    <p>
      <strong class="bad">Not {app.paused ? "resumed" : "paused"}.</strong>
      <Untrusted text={mutation.error.message} />
    </p>
  </Toast>
{/if}

<style>
  /* Both labels fit, so that nothing moves when it changes. */
  button {
    flex: none;
    justify-content: center;
    width: 80px;
  }
</style>
