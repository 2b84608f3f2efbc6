<!-- @component Starts the broker, and shows the start-up screen, a start-up error or the running window. -->
<script lang="ts">
  import { startAgain, startup } from "./api/commands";
  import { asCommandError } from "./api/errors";
  import type { Startup, StartupError, StartupOutcome } from "./api/types";
  import Starting from "./screens/startup/Starting.svelte";
  import StartupErrorScreen from "./screens/startup/StartupErrorScreen.svelte";
  import Shell from "./shell/Shell.svelte";
  import { broker } from "./state/broker.svelte";
  import { connection } from "./state/connection.svelte";
  import { navigation } from "./state/navigation.svelte";
  import { followBroker, loadRemotes, restoreLocation, switchBroker } from "./state/remotes.svelte";

  let outcome = $state.raw<StartupOutcome>();

  // Once the window has data it keeps showing it, marked as out of date, in place of an error screen.
  const startupError = $derived.by((): StartupError | undefined => {
    if (outcome?.type === "failed") return outcome;
    // A person may have been removed, and then nothing that the window last saw is live.
    if (broker.isSignedOut && broker.you)
      return {
        kind: "secret_refused",
        message: `the broker no longer takes the secret of ${broker.you.name}`,
      };
    if (broker.info || !broker.stale) return undefined;
    return { kind: connection.remote === null ? "other" : "unreachable", message: broker.stale };
  });

  async function start(starting: Promise<Startup>) {
    try {
      const started = await starting;
      connection.remote = started.remote;
      connection.isAgentWrit = started.outcome.type === "running" && started.outcome.kind === "agent_writ";
      if (started.remote !== null || started.outcome.type === "running") await loadRemotes();
      outcome = started.outcome;
      if (outcome.type === "running") await followBroker();
    } catch (thrown) {
      outcome = { type: "failed", kind: "other", message: asCommandError(thrown).message };
    }
  }

  /** Leaving a screen would destroy its dialog, with what was typed there or a secret that is shown once. */
  function whenNoDialogIsOpen(leave: () => void) {
    const observer = new MutationObserver(leaveIfFree);
    function leaveIfFree() {
      if (document.querySelector("dialog")) return;
      observer.disconnect();
      leave();
    }
    observer.observe(document.body, { childList: true, subtree: true });
    leaveIfFree();
  }

  // The tray and notifications lead to these, of this computer's broker or of the remote one that is shown.
  for (const screen of ["requests", "keys"] as const) {
    addEventListener(`show-${screen}`, () =>
      whenNoDialogIsOpen(() => {
        if (connection.remote === null) navigation.screen = screen;
        else switchBroker(null, screen);
      }),
    );
    addEventListener(`show-remote-${screen}`, () => whenNoDialogIsOpen(() => (navigation.screen = screen)));
  }

  restoreLocation();
  start(startup());
</script>

{#if startupError}
  <StartupErrorScreen {startupError} retry={(passphrase) => start(startAgain(passphrase))} />
{:else if outcome?.type === "running" && broker.info}
  <Shell url={outcome.url} info={broker.info} />
{:else}
  <Starting />
{/if}
