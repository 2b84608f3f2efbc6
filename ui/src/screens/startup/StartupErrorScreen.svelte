<!-- @component Says why the broker did not start, and offers what can be done about it. -->
<script lang="ts">
  import type { StartupError } from "../../api/types";
  import { anchorToPointer } from "../../components/anchor";
  import Restore from "../../components/backup/Restore.svelte";
  import RemoteForm from "../../components/brokers/RemoteForm.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import Logo from "../../components/Logo.svelte";
  import PassphraseWarning from "../../components/PassphraseWarning.svelte";
  import TextField from "../../components/TextField.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { remotes, switchBroker } from "../../state/remotes.svelte";
  import { timeOfDay } from "../../text/time";
  import { ADVICE } from "./advice";

  interface Props {
    startupError: StartupError;
    retry: (passphrase: string | null) => Promise<void>;
  }

  const { startupError, retry }: Props = $props();
  const { title, next, remedy, restorable } = $derived(ADVICE[startupError.kind]);
  const asks = $derived(remedy === "choose" || remedy === "enter");
  const mutation = new Mutation();
  let passphrase = $state("");
  let repeated = $state("");
  let inputError = $state<"empty" | "mismatch">();
  let tried = $state("");
  let triedAt = $state<string>();
  let dialog = $state<"edit" | "restore">();
  const saved = $derived(remotes.saved.find(({ name }) => name === connection.remote));
  const onclose = () => (dialog = undefined);

  const passphraseError = $derived.by(() => {
    if (inputError === "empty") return "Type a passphrase.";
    const isRefused = startupError.kind === "wrong_passphrase" && !mutation.busy && passphrase === tried;
    return isRefused ? startupError.message : undefined;
  });

  function start(typed: string | null) {
    mutation.run(async () => {
      tried = passphrase;
      await retry(typed);
      triedAt = new Date().toISOString();
    });
  }

  function submit(event: SubmitEvent) {
    event.preventDefault();
    inputError = undefined;
    if (!asks) start(null);
    else if (passphrase.trim() === "") inputError = "empty";
    else if (remedy === "choose" && passphrase !== repeated) inputError = "mismatch";
    else start(passphrase);
  }
</script>

<main {@attach anchorToPointer}>
  <form class="stack" aria-busy={mutation.busy} onsubmit={submit} oninput={() => (inputError = undefined)}>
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
      <div class="note red"><ErrorText message={startupError.message} /></div>
    {/if}
    <p class="muted">{next}</p>
    {#if asks}
      <TextField
        label="Passphrase"
        type="password"
        {@attach (input: HTMLElement) => input.focus()}
        error={passphraseError}
        bind:value={passphrase}
      />
    {/if}
    {#if remedy === "choose"}
      <TextField
        label="The same again"
        type="password"
        error={inputError === "mismatch" ? "The two passphrases differ." : undefined}
        bind:value={repeated}
      />
      <PassphraseWarning {passphrase} />
    {/if}
    {#if remedy !== "restart"}
      <div class="row choices">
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
        {#if connection.remote !== null}
          <button type="button" class="button" onclick={() => switchBroker(null)}>Go to this computer</button>
        {/if}
        <span class="muted" role="status">
          {#if mutation.busy}
            {connection.remote === null ? "Starting…" : "Signing in…"}
          {:else if triedAt}
            Tried at {timeOfDay(triedAt)}
          {/if}
        </span>
      </div>
    {/if}
  </form>
</main>

{#if dialog === "restore"}
  <Restore brokerIsDown {onclose} />
{:else if dialog === "edit" && saved}
  <RemoteForm {saved} {onclose} />
{/if}

<style>
  main {
    display: flex;
    height: 100%;
    /* Not centred, since an error would then move the fields above it too. */
    padding: calc(max(16px, 50vh - 260px) + var(--slack-top, 0px)) 16px 16px;
    overflow: auto;
  }

  .choices {
    flex-wrap: wrap;
  }

  form {
    width: 520px;
    margin: 0 auto auto;
    padding: 32px;
    border: 1px solid var(--line);
    border-radius: 14px;
    background: var(--surface);
    box-shadow: var(--shadow);
  }
</style>
