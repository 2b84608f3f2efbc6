<!-- @component A host that a run refused, with the offer of a gate for it. -->
<script lang="ts">
  import type { RefusedHost } from "../../api/types";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { gateFor, gateOffer, hostAndPort } from "../../state/chain/runs";
  import { openInGates } from "../../state/opening";
  import { visible } from "../../text/visible";

  /** On a card it takes one line, and is no Tab stop: the details have the same offer. */
  const { host, isOnCard = false }: { host: RefusedHost; isOnCard?: boolean } = $props();
  const text = $derived(hostAndPort(host));
  const gate = $derived(gateFor(host, broker.gates));
  const offer = $derived(broker.may.administer ? gateOffer(host) : undefined);
</script>

<div class={["row", { isOnCard }]}>
  <span class={["bad", isOnCard ? "one-line" : "whole"]} title={visible(text)}><Untrusted {text} /></span>
  {#if gate}
    <span class="muted push end" title="The gate {gate.name} is in front of it now">Gated now</span>
  {:else if offer}
    <button
      type="button"
      class="link push end"
      aria-label="Add gate for {visible(text)}"
      tabindex={isOnCard ? -1 : undefined}
      onclick={(event) => {
        event.stopPropagation();
        openInGates({ action: "add", offer });
      }}
    >
      Add gate
    </button>
  {/if}
</div>

<style>
  .isOnCard {
    gap: 4px;
    height: 18px;
    font-size: 11.5px;
  }

  .whole {
    overflow-wrap: anywhere;
  }

  .end {
    flex: none;
  }
</style>
