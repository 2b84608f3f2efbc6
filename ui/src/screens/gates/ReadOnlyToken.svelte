<!-- @component Makes a token for an HTTP gate's read-only calls, and copies it. -->
<script lang="ts">
  import { createEditToken } from "../../api/commands";
  import type { HeldSecret } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import HttpTokenUse from "../../components/HttpTokenUse.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { duration } from "../../text/time";

  const { gate, url, onclose }: { gate: string; url: string; onclose: () => void } = $props();
  const mutation = new Mutation();
  const lifetimes = new Set([900, 3600, 8 * 3600, 86_400].map((seconds) => broker.lifetime(seconds)));
  const options = [...lifetimes].map((value) => ({ value, label: duration(value) }));
  let ttl = $state(broker.lifetime(3600));
  let held = $state.raw<HeldSecret>();

  async function create() {
    held = await createEditToken({ gate, tools: null, ttl, max_uses: null, read_only: true, rules: [] });
  }
</script>

{#if held}
  <CopySecretDialog {held} noun="token" {onclose}>
    <HttpTokenUse {url} {gate} />
    <p class="note">It is in the chain, where you can revoke it.</p>
  </CopySecretDialog>
{:else}
  <Dialog
    title="Let an agent read {gate}"
    lead="The agent gets a read-only token, never the key behind the gate."
    {mutation}
    onsubmit={() => mutation.run(create)}
    {onclose}
  >
    <RadioGroup label="For" {options} bind:value={ttl} />
    <p class="note">It allows the gate's read-only calls and no other, whether remediation is on or off.</p>
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary" data-first>Create and copy</button>
    {/snippet}
  </Dialog>
{/if}
