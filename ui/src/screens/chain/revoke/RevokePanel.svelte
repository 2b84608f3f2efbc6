<script lang="ts">
  import { revoke } from "../../../api/commands";
  import type { Credential } from "../../../api/types";
  import Choice from "../../../components/Choice.svelte";
  import Fault from "../../../components/Fault.svelte";
  import Icon from "../../../components/Icon.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { Attempt } from "../../../state/attempt.svelte";
  import { titleOf } from "../../../state/chain/face";
  import { view } from "../../../state/chain/view.svelte";
  import { mirror } from "../../../state/mirror.svelte";
  import { keepPreviewed } from "../../../state/preview";
  import { count, figure } from "../../../text/words";
  import { defaultLevel, offersFor } from "./levels";

  const NAMED = 2;
  const { credential }: { credential: Credential } = $props();
  const attempt = new Attempt();
  // svelte-ignore state_referenced_locally (each selection gets a panel of its own)
  let level = $state(defaultLevel(credential));
  let revoked = $state<number>();

  const offers = $derived(offersFor(credential));
  const offer = $derived(offers.find((offer) => offer.level === level));
  const revocation = $derived(offer && { level, target: offer.target });
  const preview = keepPreviewed(() => revocation);
  const ids = $derived(preview.value?.ids ?? []);
  const others = $derived(
    ids.flatMap((id) => (id === credential.id ? [] : (mirror.tree.nodes.get(id)?.credential ?? []))),
  );
  const signIns = $derived(
    ids.filter((id) => mirror.tree.nodes.get(id)?.credential.kind === "app_token").length,
  );

  $effect(() => {
    view.doomed = new Set(ids);
    return () => (view.doomed = new Set());
  });

  function confirm() {
    attempt.run(async () => {
      revoked = undefined;
      if (revocation) revoked = (await revoke(revocation)).count;
    });
  }
</script>

<section class={["note stack", { red: preview.latest?.count !== 0 }]} aria-label="Revoke">
  {#if offers.length > 1}
    <Choice
      label="Level"
      captioned={false}
      options={offers.map(({ level, label }) => ({ value: level, label }))}
      bind:value={level}
    />
  {/if}
  <div role="status">
    {#if revoked !== undefined}
      <strong class="row good"><Icon name="check" />Revoked {count(revoked, "credential")}.</strong>
    {/if}
    {#if preview.value?.count === 0}
      <p class="muted">Nothing live is left to end at this level.</p>
    {:else if preview.value}
      <p>
        <strong>Ends {count(preview.value.count, "credential")}:</strong>
        {offer?.reach}.
        {signIns > 0 ? `That counts ${count(signIns, "sign-in")} of the app's own.` : ""}
        This cannot be undone.
      </p>
      <!-- Their cards may be out of view. -->
      {#if others.length > 0}
        <p class="one-line">
          <strong>With it:</strong>
          <Untrusted text={others.slice(0, NAMED).map(titleOf).join(", ")} />
          {others.length > NAMED ? `and ${figure(others.length - NAMED)} more` : ""}
        </p>
      {/if}
    {:else if !preview.fault}
      <p class="muted">Asking the broker what would end…</p>
    {/if}
  </div>
  <Fault message={preview.fault} />
  <Fault message={attempt.failure && `Not revoked: ${attempt.failure.message}`} />
  {#if preview.latest?.count}
    <button type="button" class="button danger" disabled={!preview.value} onclick={confirm}>
      Revoke {count(preview.latest.count, "credential")}
    </button>
  {/if}
</section>

<style>
  section {
    gap: 10px;
    margin: 0 14px 14px;
    padding: 12px;
    border-radius: 10px;
    font-size: 12.5px;
  }
</style>
