<script lang="ts">
  import Logo from "../../components/Logo.svelte";
  import Notice from "../../components/Notice.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { place } from "../../state/place.svelte";
  import { goTo } from "../../state/travel.svelte";
</script>

<main aria-busy="true">
  <Logo size={56} />
  <div>
    {#if place.remote === null}
      <Notice title="Starting Lanyard">
        <p class="muted">If the system keyring asks for its password, answer it.</p>
      </Notice>
    {:else}
      <Notice title="Signing in">
        <p class="muted">Waiting for <Untrusted text={place.remote} /> to answer.</p>
        <button type="button" class="link" onclick={() => goTo(null)}>Go to this computer</button>
      </Notice>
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
