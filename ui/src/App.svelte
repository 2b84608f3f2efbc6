<script lang="ts">
  import { asFailure, follow, startAgain, startup } from "./broker/commands";
  import { mirror } from "./broker/mirror.svelte";
  import type { Startup } from "./broker/types";
  import Shell from "./shell/Shell.svelte";
  import Starting from "./trouble/Starting.svelte";
  import TroubleScreen from "./trouble/TroubleScreen.svelte";

  let outcome = $state.raw<Startup>();

  async function start(starting: Promise<Startup>) {
    try {
      outcome = await starting;
      if (outcome.type === "running") await follow((update) => mirror.apply(update));
    } catch (thrown) {
      outcome = { type: "trouble", kind: "other", message: asFailure(thrown).message };
    }
  }

  start(startup());
</script>

{#if outcome?.type === "trouble"}
  <TroubleScreen trouble={outcome} retry={(passphrase) => start(startAgain(passphrase))} />
{:else if outcome && mirror.info}
  <Shell url={outcome.url} info={mirror.info} />
{:else}
  <Starting />
{/if}
