<script lang="ts">
  import { rotateSigningKey } from "../../api/settings";
  import type { Revocation, RotatedKey } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import Done from "../../components/Done.svelte";
  import Tick from "../../components/Tick.svelte";
  import WouldEnd from "../../components/WouldEnd.svelte";
  import { Attempt } from "../../state/attempt.svelte";
  import { place } from "../../state/place.svelte";
  import { keepPreviewed } from "../../state/preview";
  import { day, timeOfDay } from "../../text/time";

  const EVERYTHING: Revocation = { level: "all", target: "" };
  const { onclose }: { onclose: () => void } = $props();
  const attempt = new Attempt();
  let endTokens = $state(false);
  let rotated = $state.raw<RotatedKey>();
  const preview = keepPreviewed(() => (endTokens && !rotated ? EVERYTHING : undefined));

  const onsubmit = () => attempt.run(async () => (rotated = await rotateSigningKey(endTokens)));
</script>

{#if rotated}
  {@const until = rotated.previous_until}
  <Done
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
  </Done>
{:else}
  <Dialog
    title={`Rotate the signing key${place.remote ? ` of ${place.remote}` : ""}`}
    lead={endTokens
      ? "The old key's tokens stop working at once."
      : "The old key's tokens work on until they expire."}
    {attempt}
    {onsubmit}
    {onclose}
  >
    <Tick
      label="The old key may have leaked"
      hint="Drops it at once, which ends every credential and signs every admin out."
      bind:checked={endTokens}
    />
    {#if endTokens}
      <WouldEnd {preview} />
    {/if}
    {#snippet actions()}
      <button type="button" class="button push" onclick={onclose}>Cancel</button>
      <button type="submit" class={["button", endTokens ? "danger" : "primary"]}>
        {endTokens ? "Rotate and end everything" : "Rotate"}
      </button>
    {/snippet}
  </Dialog>
{/if}
