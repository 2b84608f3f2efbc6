<!-- @component Shown while the broker starts, or while the window signs in to a remote one. -->
<script lang="ts">
  import EmptyState from "../../components/EmptyState.svelte";
  import Logo from "../../components/Logo.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { connection } from "../../state/connection.svelte";
  import { switchBroker } from "../../state/remotes.svelte";
</script>

<main aria-busy="true">
  <Logo size={56} />
  <div>
    {#if connection.remote === null}
      <EmptyState title="Starting Lanyard">
        <p class="muted">If the system keyring asks for its password, answer it.</p>
      </EmptyState>
    {:else}
      <EmptyState title="Signing in">
        <p class="muted">Waiting for <Untrusted text={connection.remote} /> to answer.</p>
        <button type="button" class="link" onclick={() => switchBroker(null)}>Go to this computer</button>
      </EmptyState>
    {/if}
  </div>
</main>

<style>
  main {
    display: grid;
    place-content: center;
    justify-items: center;
    height: 100%;
    /* A quick start shows no flash of this. */
    animation: wait 0.4s step-end;
  }

  @keyframes wait {
    from {
      opacity: 0;
    }
  }
</style>
