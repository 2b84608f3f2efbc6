<script lang="ts">
  import type { Trouble } from "../../api/types";
  import Restore from "../../components/backup/Restore.svelte";
  import RemoteForm from "../../components/brokers/RemoteForm.svelte";
  import Fault from "../../components/Fault.svelte";
  import Logo from "../../components/Logo.svelte";
  import TextField from "../../components/TextField.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { place } from "../../state/place.svelte";
  import { goTo, remotes } from "../../state/travel.svelte";
  import { timeOfDay } from "../../text/time";
  import { ADVICE } from "./advice";

  interface Props {
    trouble: Trouble;
    retry: (passphrase: string | null) => Promise<void>;
  }

  const { trouble, retry }: Props = $props();
  const { title, next, remedy, restorable } = $derived(ADVICE[trouble.kind]);
  const asks = $derived(remedy === "choose" || remedy === "enter");
  const attempt = new Attempt();
  let passphrase = $state("");
  let repeated = $state("");
  let slip = $state<"empty" | "mismatch">();
  let triedAt = $state<string>();
  let dialog = $state<"edit" | "restore">();
  const saved = $derived(remotes.saved.find(({ name }) => name === place.remote));
  const onclose = () => (dialog = undefined);

  const passphraseFault = $derived.by(() => {
    if (slip === "empty") return "Type a passphrase.";
    return trouble.kind === "wrong_passphrase" && !attempt.busy ? trouble.message : undefined;
  });

  function start(typed: string | null) {
    attempt.run(async () => {
      await retry(typed);
      triedAt = new Date().toISOString();
    });
  }

  function submit(event: SubmitEvent) {
    event.preventDefault();
    slip = undefined;
    if (!asks) start(null);
    else if (passphrase.trim() === "") slip = "empty";
    else if (remedy === "choose" && passphrase !== repeated) slip = "mismatch";
    else start(passphrase);
  }
</script>

<main>
  <form class="stack" aria-busy={attempt.busy} onsubmit={submit}>
    <Logo size={44} />
    <div>
      <h1>{title}</h1>
      {#if saved}
        <p>
          <strong><Untrusted text={saved.name} /></strong> · <code><Untrusted text={saved.url} /></code>
        </p>
      {/if}
    </div>
    {#if !asks}
      <div class="note red"><Fault message={trouble.message} /></div>
    {/if}
    <p class="muted">{next}</p>
    {#if asks}
      <TextField
        label="Passphrase"
        type="password"
        {@attach (input: HTMLElement) => input.focus()}
        fault={passphraseFault}
        bind:value={passphrase}
      />
    {/if}
    {#if remedy === "choose"}
      <TextField
        label="The same again"
        type="password"
        fault={slip === "mismatch" ? "The two passphrases differ." : undefined}
        bind:value={repeated}
      />
    {/if}
    {#if remedy !== "restart"}
      <div class="row">
        <button type="submit" class="button primary">
          {{ choose: "Set passphrase", enter: "Unlock", retry: "Try again" }[remedy]}
        </button>
        {#if remedy === "choose"}
          <button type="button" class="button" onclick={() => start(null)}>Look for a keyring again</button>
        {/if}
        {#if restorable}
          <button type="button" class="button" onclick={() => (dialog = "restore")}>Restore a backup</button>
        {/if}
        {#if saved}
          <button type="button" class="button" onclick={() => (dialog = "edit")}>Edit</button>
        {/if}
        {#if place.remote !== null}
          <button type="button" class="button" onclick={() => goTo(null)}>Go to this computer</button>
        {/if}
        <span class="muted" role="status">
          {#if attempt.busy}
            {place.remote === null ? "Starting…" : "Signing in…"}
          {:else if triedAt}
            Tried at {timeOfDay(triedAt)}
          {/if}
        </span>
      </div>
    {/if}
  </form>
</main>

{#if dialog === "restore"}
  <Restore stranded {onclose} />
{:else if dialog === "edit" && saved}
  <RemoteForm {saved} {onclose} />
{/if}

<style>
  main {
    display: flex;
    height: 100%;
    padding: 16px;
    overflow: auto;
  }

  form {
    width: 520px;
    margin: auto;
    padding: 32px;
    border: 1px solid var(--line);
    border-radius: 14px;
    background: var(--surface);
    box-shadow: var(--shadow);
  }
</style>
