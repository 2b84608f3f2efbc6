<script lang="ts">
  import { asFailure } from "./api/commands";
  import { startAgain, startup } from "./api/settings";
  import type { Startup, StartupOutcome, Trouble } from "./api/types";
  import Starting from "./screens/startup/Starting.svelte";
  import TroubleScreen from "./screens/startup/TroubleScreen.svelte";
  import Shell from "./shell/Shell.svelte";
  import { mirror } from "./state/mirror.svelte";
  import { navigation } from "./state/navigation.svelte";
  import { place } from "./state/place.svelte";
  import { followBroker, goTo, land, loadRemotes } from "./state/travel.svelte";

  let outcome = $state.raw<StartupOutcome>();

  // Once the window has something to show it keeps that, and says that it is stale.
  const trouble = $derived.by((): Trouble | undefined => {
    if (outcome?.type === "trouble") return outcome;
    if (mirror.info || !mirror.stale) return undefined;
    return { kind: place.remote === null ? "other" : "unreachable", message: mirror.stale };
  });

  async function start(starting: Promise<Startup>) {
    try {
      const started = await starting;
      place.remote = started.remote;
      place.isAgentWrit = started.outcome.type === "running" && started.outcome.kind === "agent_writ";
      if (started.remote !== null || started.outcome.type === "running") await loadRemotes();
      outcome = started.outcome;
      if (outcome.type === "running") await followBroker();
    } catch (thrown) {
      outcome = { type: "trouble", kind: "other", message: asFailure(thrown).message };
    }
  }

  // The tray lists this computer's requests.
  addEventListener("show-requests", () => {
    if (place.remote === null) navigation.screen = "requests";
    else goTo(null, "requests");
  });

  land();
  start(startup());
</script>

{#if trouble}
  <TroubleScreen {trouble} retry={(passphrase) => start(startAgain(passphrase))} />
{:else if outcome?.type === "running" && mirror.info}
  <Shell url={outcome.url} info={mirror.info} />
{:else}
  <Starting />
{/if}
