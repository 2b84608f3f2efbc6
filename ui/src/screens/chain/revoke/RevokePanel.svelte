<!-- @component Revokes the selected credential at a chosen level, after previewing what would end. -->
<script lang="ts">
  import { previewRevocation, revoke, setPaused } from "../../../api/commands";
  import type { Credential } from "../../../api/types";
  import Checkbox from "../../../components/Checkbox.svelte";
  import ErrorText from "../../../components/ErrorText.svelte";
  import Icon from "../../../components/Icon.svelte";
  import RadioGroup from "../../../components/RadioGroup.svelte";
  import EndingByApp from "../../../components/revoking/EndingByApp.svelte";
  import KeysNotTakenBack from "../../../components/revoking/KeysNotTakenBack.svelte";
  import RevocationFailure from "../../../components/revoking/RevocationFailure.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { grantsTo } from "../../../state/chain/grants";
  import { view } from "../../../state/chain/view.svelte";
  import { connection } from "../../../state/connection.svelte";
  import { Mutation } from "../../../state/mutation.svelte";
  import { createRevocationPreview } from "../../../state/preview";
  import { createQuery } from "../../../state/query.svelte";
  import { Revoking } from "../../../state/revoking.svelte";
  import { count } from "../../../text/words";
  import { defaultLevel, levelsFor } from "./levels";

  const { credential }: { credential: Credential } = $props();
  const revoking = new Revoking();
  // svelte-ignore state_referenced_locally (each selection gets a panel of its own)
  let level = $state(defaultLevel(credential));
  let keepOut = $state(false);
  const pausing = new Mutation();
  const app = $derived(broker.apps.find((app) => app.app_id === credential.app_id));

  const options = $derived(levelsFor(credential, broker.may.seeOthers));
  const option = $derived(options.find((option) => option.level === level));
  const revocation = $derived(option && { level, target: option.target });
  const preview = createRevocationPreview(() => revocation);
  const ids = $derived(preview.value?.ids ?? []);
  const signIns = $derived(
    ids.filter((id) => broker.tree.nodes.get(id)?.credential.kind === "app_token").length,
  );

  // A grant to the app outlasts this agent, and goes to the next one that registers.
  const endsAgent = $derived(credential.kind === "agent" && level !== "chain");
  const appGrants = $derived(endsAgent ? grantsTo(credential.app_id, broker.tree) : []);
  let endGrants = $state(false);
  let endedWithGrants = $state(0);
  const endingGrants = new Mutation();
  const grantRevocations = $derived(
    endGrants ? appGrants.map(({ credential }) => ({ level: "token" as const, target: credential.id })) : [],
  );
  const grantPreviews = createQuery(
    () => (grantRevocations.length > 0 ? grantRevocations : undefined),
    (revocations) => Promise.all(revocations.map((revocation) => previewRevocation(revocation))),
    () => broker.tree,
  );
  const moreIds = $derived.by(() => {
    if (grantRevocations.length === 0) return [];
    const own = new Set(ids);
    return (grantPreviews.latest ?? []).flatMap((preview) => preview.ids).filter((id) => !own.has(id));
  });
  const total = $derived((preview.latest?.count ?? 0) + moreIds.length);

  // Kept from before the revocation, since a preview knows only of what is live.
  let keysOfRevoked = $state.raw<string[]>([]);
  const hasEnded = $derived(broker.tree.nodes.get(credential.id)?.state !== "live");
  const keysToOffer = $derived([
    ...new Set([...keysOfRevoked, ...((hasEnded && credential.held_keys) || [])]),
  ]);

  $effect(() => {
    view.wouldEnd = new Set([...ids, ...moreIds]);
    return () => (view.wouldEnd = new Set());
  });

  /** Paused first, or a client could start a new agent in between. The revocation is made even if that fails. */
  async function pause() {
    if (keepOut && app && !app.paused) await pausing.run(() => setPaused(app.app_id, true));
  }

  async function revokeAll() {
    if (!revocation) return;
    const grants = grantRevocations;
    const keys = preview.latest?.held_keys ?? [];
    await revoking.revoke(revocation, pause);
    if (!revoking.error) keysOfRevoked = [...keysOfRevoked, ...keys];
    await endingGrants.run(async () => {
      endedWithGrants = 0;
      for (const grant of grants) {
        const revoked = await revoke(grant);
        endedWithGrants += revoked.count;
      }
    });
  }
</script>

<section class={["note stack", { red: !preview.latest || total > 0 }]} aria-label="Revoke">
  <div role="status">
    {#if revoking.revoked}
      <strong class="row good"
        ><Icon name="check" />Revoked {count(revoking.revoked.count + endedWithGrants, "credential")}.</strong
      >
    {/if}
    {#if preview.value?.count === 0}
      <p class="muted">Nothing live is left to end at this level.</p>
    {:else if preview.value}
      <p>
        <strong>Ends {count(preview.value.count, "credential")}:</strong>
        {option?.description}.
        {signIns > 0 ? `That counts ${count(signIns, "sign-in")} of the app's own.` : ""}
        This cannot be undone.
      </p>
      <!-- Counted here too, since their cards may be scrolled out of view. -->
      {#if ids.some((id) => id !== credential.id)}
        <EndingByApp groups={preview.value.groups ?? []} own={app?.name} most={3} />
      {/if}
    {:else if !preview.error}
      <p class="muted">Asking the broker what would end…</p>
    {/if}
    {#if moreIds.length > 0}
      <p><strong>Ends {moreIds.length} more:</strong> its app's grants, and all delegated from them.</p>
    {/if}
  </div>
  <KeysNotTakenBack keys={preview.latest?.held_keys} lead={total === 1 ? "It holds" : "They hold"} />
  <KeysNotTakenBack keys={keysToOffer} lead="What has ended may still have" canReplace />
  <ErrorText message={preview.error} />
  <ErrorText
    message={endingGrants.error && `Its app's grants may still be live: ${endingGrants.error.message}`}
  />
  <RevocationFailure {revoking} />
  <ErrorText
    message={app?.paused
      ? undefined
      : pausing.error && `Its app is not known to be paused: ${pausing.error.message}`}
  />
  <!-- The panel grows upwards, so its controls come last. -->
  {#if appGrants.length > 0}
    <Checkbox
      label="and end its app's {appGrants.length === 1 ? "grant" : count(appGrants.length, "grant")}"
      hint="Otherwise the app's other agents, and its next one, can still edit."
      bind:checked={endGrants}
    />
  {/if}
  {#if app && !connection.isAgentWrit && (credential.kind === "agent" || credential.kind === "app")}
    <Checkbox
      label="and keep it out"
      hint="Pauses its app, until you resume it under Apps."
      bind:checked={keepOut}
    />
  {/if}
  {#if options.length > 1}
    <RadioGroup
      label="Level"
      captioned={false}
      options={options.map(({ level, label }) => ({ value: level, label }))}
      bind:value={level}
    />
  {/if}
  <button type="button" class="button danger" disabled={!preview.value || total === 0} onclick={revokeAll}>
    Revoke {total > 0 ? count(total, "credential") : ""}
  </button>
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
