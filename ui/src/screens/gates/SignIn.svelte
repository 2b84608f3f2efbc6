<!-- @component Signs a gate in to its upstream by OAuth, in the person's browser. -->
<script lang="ts">
  import { Channel } from "@tauri-apps/api/core";
  import { onMount } from "svelte";
  import { cancelSignIn, signIn } from "../../api/commands";
  import ClampedText from "../../components/ClampedText.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import { Mutation } from "../../state/mutation.svelte";

  const { gate, onsignedin, onclose }: { gate: string; onsignedin: () => void; onclose: () => void } =
    $props();
  // Not the dialog's own, which could not be cancelled while it waits for the browser.
  const waiting = new Mutation();
  let address = $state("");

  function start() {
    waiting.run(async () => {
      address = "";
      if (await signIn(gate, new Channel((page) => (address = page)))) onsignedin();
    });
  }

  onMount(() => {
    start();
    return () => waiting.busy && cancelSignIn();
  });
</script>

<Dialog
  title="Sign {gate} in"
  lead="You sign in at the server's own provider. Its tokens go to the vault, and no agent sees them."
  onsubmit={start}
  {onclose}
>
  <div class="stack tight progress">
    {#if waiting.error}
      <div class="note red stack tight" role="alert">
        <strong class="bad">The sign-in did not finish.</strong>
        <ClampedText text={waiting.error.message} lines={5} />
      </div>
    {:else if address}
      <p role="status">Waiting for you at <strong>{new URL(address).host}</strong>, in your browser.</p>
      <label class="stack tight">
        <span class="hint">If no page opened, copy this address into a browser on this computer.</span>
        <input class="input" readonly value={address} onfocus={(event) => event.currentTarget.select()}>
      </label>
    {:else}
      <p class="note" role="status">Asking the server where to sign in…</p>
    {/if}
  </div>
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary" disabled={!waiting.error}>Try again</button>
  {/snippet}
</Dialog>

<style>
  /* Room for each of its states, so that the buttons stay put. */
  .progress {
    min-height: 110px;
    align-content: start;
  }
</style>
