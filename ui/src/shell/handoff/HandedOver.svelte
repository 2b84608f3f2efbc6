<script lang="ts">
  import { revoke } from "../../api/commands";
  import type { Handed } from "../../api/types";
  import Fault from "../../components/Fault.svelte";
  import Handout from "../../components/Handout.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { usage } from "../../state/chain/face";
  import { mirror } from "../../state/mirror.svelte";
  import { showInChain } from "../../state/navigation.svelte";
  import { timeOfDay } from "../../text/time";

  interface Props {
    handed: Handed;
    tools: string[] | null;
    switchFault: string | undefined;
    onclose: () => void;
  }

  const { handed, tools, switchFault, onclose }: Props = $props();
  const id = $derived(handed.id ?? "");
  const node = $derived(mirror.tree.nodes.get(id));
  const revoking = new Attempt();

  function show() {
    showInChain(id);
    onclose();
  }
</script>

<Handout {handed} noun="token" {onclose}>
  <div class="note" role="status">
    {#if node?.state === "live"}
      {@const { gate, expires_at, last_used_at } = node.credential}
      <p>
        May call
        {#if tools}
          <code><Untrusted text={tools.join(", ")} /></code>
        {:else}
          any tool
        {/if}
        at <code>{gate}</code> until {timeOfDay(expires_at ?? "")}.
      </p>
      <strong class={last_used_at ? "good" : "muted"}>
        {usage(node.credential)}{last_used_at ? `, last at ${timeOfDay(last_used_at)}` : ""}.
      </strong>
    {:else if node}
      <strong class="bad">This token is {node.state}. It no longer works.</strong>
    {/if}
  </div>
  {#if node?.state === "live"}
    <p>
      Paste it into the agent's chat. The agent passes it as the
      <code><Untrusted text={mirror.gate(node.credential.gate ?? "")?.token_argument ?? "token"} /></code>
      argument of its call.
    </p>
  {/if}
  {#if mirror.remediationLeft === 0 && node?.state === "live"}
    <Fault warning message="Remediation is off. The token is refused until you turn it on." />
  {/if}
  <Fault message={switchFault && `The switch did not move: ${switchFault}`} />
  <Fault message={revoking.failure && `Not revoked: ${revoking.failure.message}`} />
  {#snippet extraActions()}
    <button
      type="button"
      class="button bad"
      disabled={node?.state !== "live"}
      onclick={() => revoking.run(() => revoke({ level: "token", target: id }))}
    >
      Revoke
    </button>
    <button type="button" class="button push" onclick={show}>Show in chain</button>
  {/snippet}
</Handout>
