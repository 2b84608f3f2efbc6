<!-- @component Shown once an edit token is copied: what it may do, and whether it has been used. -->
<script lang="ts">
  import type { HeldSecret } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import HttpTokenUse from "../../components/HttpTokenUse.svelte";
  import RevocationFailure from "../../components/revoking/RevocationFailure.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { usage } from "../../state/chain/content";
  import { showInChain } from "../../state/navigation.svelte";
  import { Revoking } from "../../state/revoking.svelte";
  import { untilTurnedOn } from "../../state/switches";
  import { deadline, timeOfDay } from "../../text/time";

  interface Props {
    held: HeldSecret;
    tools: string[] | null;
    url: string;
    /** What failed after the token was made. */
    failure: string | undefined;
    onclose: () => void;
  }

  const { held, tools, url, failure, onclose }: Props = $props();
  const id = $derived(held.id ?? "");
  const node = $derived(broker.tree.nodes.get(id));
  const defined = $derived(broker.gate(node?.credential.gate ?? undefined));
  const isUsedUp = $derived(!!node && node.credential.uses >= (node.credential.max_uses ?? Infinity));
  const canEdit = $derived(node?.state === "live" && !isUsedUp);
  const off = $derived(broker.whyOff(node?.credential.gate ?? "", broker.you));
  const revoking = new Revoking();

  function show() {
    showInChain(id);
    onclose();
  }
</script>

<CopySecretDialog {held} noun="token" {onclose}>
  <div class="stack status">
    <div class="note" role="status">
      {#if node?.state === "live"}
        {@const { gate, expires_at, last_used_at, rules } = node.credential}
        {#if isUsedUp}
          <p>It is used up, and changes nothing more. It can read until {deadline(expires_at ?? "")}.</p>
        {:else}
          <p>
            May call
            {#if tools}
              <code><Untrusted text={tools.join(", ")} /></code>
            {:else}
              any tool
            {/if}
            at <code>{gate}</code> until {deadline(expires_at ?? "")}.
          </p>
        {/if}
        {#if rules}
          <RuleList {rules} />
        {/if}
        <strong class={last_used_at ? "good" : "muted"}>
          {usage(node.credential)}{last_used_at ? `, last at ${timeOfDay(last_used_at)}` : ""}.
        </strong>
      {:else if node}
        <strong class="bad">This token is <Untrusted text={node.state} />. It no longer works.</strong>
      {/if}
    </div>
    {#if canEdit && defined?.kind === "http"}
      <HttpTokenUse {url} gate={defined.name} />
    {:else if canEdit}
      <p>
        Paste it into the agent's chat. The agent passes it as the
        <code><Untrusted text={defined?.token_argument ?? "token"} /></code>
        argument of its call{defined?.withheld ? ", unless the gate names another" : ""}.
      </p>
    {/if}
    {#if canEdit && off}
      <ErrorText warning message="{off.cause}. The token is refused {untilTurnedOn(off)}." />
    {/if}
    <ErrorText message={failure} />
    <RevocationFailure {revoking} />
  </div>
  {#snippet extraActions()}
    <button
      type="button"
      class="button bad"
      disabled={node?.state !== "live"}
      onclick={() => revoking.revoke({ level: "token", target: id })}
    >
      Revoke
    </button>
    <button type="button" class="button" onclick={show}>Show in chain</button>
  {/snippet}
</CopySecretDialog>

<style>
  /* Room for what is said of the token, which the broker reports after the dialog opens. */
  .status {
    align-content: start;
    min-height: 130px;
  }
</style>
