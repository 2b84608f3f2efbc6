<!-- @component How the last requests ended. -->
<script lang="ts">
  import type { AuditEvent } from "../../api/types";
  import Badge, { type BadgeProps } from "../../components/Badge.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { timeOfDay } from "../../text/time";
  import { visible } from "../../text/visible";

  const credentialOf = (event: AuditEvent) => broker.tree.nodes.get(event.node_id ?? "")?.credential;

  function ending(event: AuditEvent): BadgeProps {
    if (event.event_type === "approval_denied") return { tone: "bad", text: "Denied" };
    if (event.event_type === "approval_lapsed") return { tone: "plain", text: "Lapsed" };
    return { tone: "good", text: credentialOf(event)?.max_uses ? "Allowed once" : "Allowed for a time" };
  }
</script>

{#if broker.finishedRequests.length > 0}
  <section class="stack tight">
    <h2 class="caption">Earlier</h2>
    <ul class="list">
      {#each broker.finishedRequests as event (event.id)}
        <li class="row" title={visible(event.detail)}>
          <time class="muted figures" datetime={event.timestamp}>{timeOfDay(event.timestamp)}</time>
          <strong class="one-line"><Untrusted text={credentialOf(event)?.name ?? "An agent"} /></strong>
          {#each event.scope ?? [] as scope (scope)}
            <ScopeChip name={scope} />
          {/each}
          <span class="row push"><Badge {...ending(event)} /></span>
        </li>
      {/each}
    </ul>
  </section>
{/if}

<style>
  section {
    margin-top: 8px;
  }

  li {
    gap: 12px;
    padding-block: 8px;
  }
</style>
