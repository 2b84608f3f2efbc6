<!-- @component Rotates the signing key, and can end every token of the old one. -->
<script lang="ts">
  import { rotateSigningKey } from "../../api/commands";
  import type { Revocation, RotatedKey } from "../../api/types";
  import Checkbox from "../../components/Checkbox.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import DoneDialog from "../../components/DoneDialog.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { createRevocationPreview } from "../../state/preview";
  import { day, timeOfDay } from "../../text/time";

  const EVERYTHING: Revocation = { level: "all", target: "" };
  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  let endTokens = $state(false);
  let rotated = $state.raw<RotatedKey>();
  const preview = createRevocationPreview(() => (endTokens && !rotated ? EVERYTHING : undefined));

  const onsubmit = () =>
    mutation.run(async () => (rotated = await rotateSigningKey({ end_tokens: endTokens })));
</script>

{#if rotated}
  {@const until = rotated.previous_until}
  <DoneDialog
    title="The signing key is new"
    lead={until
      ? `The old key's tokens work until they expire, by ${timeOfDay(until)} on ${day(until)}.`
      : "No token of the old key works any more."}
    {onclose}
  >
    <dl class="facts note">
      <dt>Key id</dt>
      <dd><code>{rotated.kid}</code></dd>
    </dl>
  </DoneDialog>
{:else}
  <Dialog
    title={`Rotate the signing key${connection.remote ? ` of ${connection.remote}` : ""}`}
    lead={endTokens
      ? "The old key's tokens stop working at once."
      : "The old key's tokens work on until they expire."}
    {mutation}
    {onsubmit}
    {onclose}
  >
    <Checkbox
      label="The old key may have leaked"
      hint="Drops it at once, which ends every credential and signs every admin out."
      bind:checked={endTokens}
    />
    {#if endTokens}
      <WouldEnd {preview} />
    {/if}
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class={["button", endTokens ? "danger" : "primary"]}>
        {endTokens ? "Rotate and end everything" : "Rotate"}
      </button>
    {/snippet}
  </Dialog>
{/if}
