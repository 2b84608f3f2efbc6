<!-- @component Shown once a grant is made: who may do what, and whether it has been used. -->
<script lang="ts">
  import Dialog from "../../components/Dialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import RevocationFailure from "../../components/revoking/RevocationFailure.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { usage } from "../../state/chain/content";
  import { granteeOf } from "../../state/chain/grants";
  import { showInChain } from "../../state/navigation.svelte";
  import { Revoking } from "../../state/revoking.svelte";
  import { untilTurnedOn } from "../../state/switches";
  import { deadline, timeOfDay } from "../../text/time";
  import { capitalize } from "../../text/words";

  interface Props {
    id: string;
    tools: string[] | null;
    /** What failed after the grant was made. */
    failure: string | undefined;
    onclose: () => void;
  }

  const { id, tools, failure, onclose }: Props = $props();
  const node = $derived(broker.tree.nodes.get(id));
  const isLive = $derived(node?.state === "live");
  const off = $derived(
    broker.whyOff(node?.credential.gate ?? "", broker.personAbove(node?.grantee?.credential.id)),
  );
  const revoking = new Revoking();

  function show() {
    showInChain(id);
    onclose();
  }
</script>

<Dialog
  done
  title="Granted"
  lead="Nothing to paste: the agent edits with its own credential."
  onsubmit={onclose}
  {onclose}
>
  <div class="stack status">
    <ErrorText message={failure} />
    <div class="note stack tight" role="status">
      {#if node && isLive}
        {@const { gate, expires_at, last_used_at, rules } = node.credential}
        <p>
          <Untrusted text={capitalize(granteeOf(node))} /> may edit with
          {#if tools}
            <code><Untrusted text={tools.join(", ")} /></code>
          {:else}
            any tool in its scopes
          {/if}
          at <code>{gate}</code> until {deadline(expires_at ?? "")}.
        </p>
        {#if rules}
          <RuleList {rules} />
        {/if}
        <strong class={last_used_at ? "good" : "muted"}>
          {usage(node.credential)}{last_used_at ? `, last at ${timeOfDay(last_used_at)}` : ""}.
        </strong>
      {:else if node}
        <strong class="bad">This grant is <Untrusted text={node.state} />. It allows nothing more.</strong>
      {/if}
    </div>
    {#if isLive && off}
      <ErrorText warning message="{off.cause}. Edits are refused {untilTurnedOn(off)}." />
    {/if}
    <RevocationFailure {revoking} />
  </div>
  {#snippet actions()}
    <button
      type="button"
      class="button bad"
      disabled={!isLive}
      onclick={() => revoking.revoke({ level: "token", target: id })}
    >
      Revoke
    </button>
    <button type="button" class="button" onclick={show}>Show in chain</button>
    <button type="submit" class="button primary" data-first>Done</button>
  {/snippet}
</Dialog>

<style>
  /* Room for what is said of the grant, which the broker reports after the dialog opens. */
  .status {
    align-content: start;
    min-height: 150px;
  }
</style>
