<!-- @component The row of a gate's card that says how its OAuth sign-in stands. -->
<script lang="ts">
  import { signOut } from "../../api/commands";
  import type { GateStatus } from "../../api/types";
  import ErrorText from "../../components/ErrorText.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { labelOf } from "../../text/labels";

  const STATES = { needed: "Not signed in", signed_in: "Signed in", lapsed: "The sign-in has lapsed" };

  const { gate, onsignin }: { gate: GateStatus; onsignin: () => void } = $props();
  const mutation = new Mutation();
  const status = $derived(gate.sign_in?.state ?? "needed");
</script>

{#if gate.sign_in || gate.oauth}
  <dt>OAuth</dt>
  <dd>
    <span class="row">
      <span class:caution={status !== "signed_in"}>{labelOf(STATES, status)}</span>
      {#if status !== "signed_in"}
        <button type="button" class="link" onclick={onsignin}>Sign in</button>
      {/if}
      {#if status !== "needed"}
        <button type="button" class="link" onclick={() => mutation.run(() => signOut(gate.name))}>
          Sign out
        </button>
      {/if}
    </span>
    <ErrorText message={mutation.messageFor()} />
  </dd>
{/if}
