<!-- @component The Requests screen: the calls that wait for a person, running approvals, and how the last ones ended. -->
<script lang="ts">
  import EmptyState from "../../components/EmptyState.svelte";
  import Screen from "../../components/Screen.svelte";
  import { broker } from "../../state/broker.svelte";
  import { navigation } from "../../state/navigation.svelte";
  import { isOn } from "../../state/switches";
  import { now } from "../../text/clock";
  import RecentRequests from "./RecentRequests.svelte";
  import RequestCard from "./RequestCard.svelte";
  import RunningApprovals from "./RunningApprovals.svelte";
</script>

<Screen
  title="Requests"
  lead="An agent with no grant or edit token waits here for {broker.may.grant
    ? "your"
    : "an"} answer. An unanswered call does not run."
>
  {#each broker.requests as request, position (request.id)}
    <RequestCard {request} {position} />
  {:else}
    <EmptyState title="Nobody is waiting">
      {#if !broker.may.grant}
        <p class="muted">When an agent asks to make a change, it appears here.</p>
      {:else if !broker.gates.some((gate) => gate.ask)}
        <p class="muted">No gate is set to ask you, so changes need a grant or an edit token.</p>
        <button type="button" class="button" onclick={() => (navigation.screen = "gates")}>
          Go to Gates
        </button>
      {:else if !broker.isRemediationOn}
        <p class="muted">Remediation is off, so every change is refused at once and you are not asked.</p>
      {:else if broker.you?.remediation && !isOn(broker.you.remediation, now)}
        <p class="muted">
          Your own switch is off, so your agents' changes are refused at once and you are not asked.
        </p>
      {:else if broker.remediationGates}
        <p class="muted">
          Remediation is on only for {broker.remediationGates.join(", ")}. A change at any other gate is
          refused at once and you are not asked.
        </p>
      {:else}
        <p class="muted">
          When an agent asks to make a change, it appears here and your desktop announces it.
        </p>
      {/if}
    </EmptyState>
  {/each}
  <RunningApprovals />
  <RecentRequests />
</Screen>
