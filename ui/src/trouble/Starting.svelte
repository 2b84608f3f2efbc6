<script lang="ts">
  import Logo from "../parts/Logo.svelte";
  import Notice from "../parts/Notice.svelte";
</script>

<main aria-busy="true">
  <Logo size={56} />
  <div>
    <Notice title="Starting Lanyard">
      <p class="muted">If the system keyring asks for its password, answer it.</p>
    </Notice>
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
