<!-- @component What a run with a proxy has reported: how it confines its command, and the hosts that it refused. -->
<script lang="ts">
  import type { RunMode, RunReport } from "../../../api/types";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { confinement } from "../../../state/chain/runs";
  import { lookUp } from "../../../text/labels";
  import RefusedHostRow from "../RefusedHostRow.svelte";

  const MEANINGS: Record<RunMode, string> = {
    proxy: "Its command is given a proxy, and can go round it.",
    sandbox: "Its proxy is then its command's only way out.",
  };

  const { run }: { run: RunReport } = $props();
</script>

<section class="stack tight" aria-label="Run">
  <h3 class="caption">Run</h3>
  <p>
    <strong><Untrusted text={confinement(run)} />.</strong>
    <span class="muted">{lookUp(MEANINGS, run.mode)} The broker cannot check this.</span>
  </p>
  {#if run.refused_hosts.length > 0}
    <h3 class="caption">Hosts that it refused</h3>
    {#each run.refused_hosts as host, index (index)}
      <RefusedHostRow {host} />
    {/each}
    <p class="muted">
      {run.more_refused ? "It refused others too: see its activity." : ""}
      {broker.may.administer ? "" : "An admin can add a gate for a host."}
      A new gate works once the run is started again with that gate's scope.
    </p>
  {/if}
</section>
