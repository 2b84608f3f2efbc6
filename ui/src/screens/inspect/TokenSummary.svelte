<!-- @component The inspected token's kind, state, signature and chain. -->
<script lang="ts">
  import type { Inspection } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import CallsLink from "../../components/calls/CallsLink.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import HeldGrants from "../../components/HeldGrants.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { subjectOf } from "../../state/calls/view.svelte";
  import { ownerTitle } from "../../state/chain/content";
  import { reasonAsState } from "../../state/chain/wording";
  import { Mutation } from "../../state/mutation.svelte";
  import { fetchAndShowInChain, navigation } from "../../state/navigation.svelte";
  import { isSuperseded } from "../../state/pasted.svelte";
  import { roleLabel } from "../../text/people";
  import { day, timeOfDay } from "../../text/time";
  import RevokeToken from "./RevokeToken.svelte";
  import { kindOf, signatureOf, verdictOf, worksAt } from "./wording";

  const MAY_COME_BACK = ["token_paused", "token_not_yet_valid", "issuer_unreachable"];
  const { inspection }: { inspection: Inspection } = $props();
  const { kind, credential, revoke_as } = $derived(inspection);
  const fault = $derived(inspection.exact_fault ?? inspection.fault);
  const jumping = new Mutation();
  let revoking = $state(false);
  const isDrawn = $derived(credential && credential.kind !== "admin_token");
  const root = $derived(credential?.ancestry[0] ?? credential);
  const subject = $derived(credential && subjectOf(credential));
  const hasLiveHolder = $derived(isSuperseded(inspection));
  const isRevocable = $derived(
    (!fault || MAY_COME_BACK.includes(fault) || hasLiveHolder) &&
      revoke_as &&
      kind !== "app_secret" &&
      kind !== "admin_secret" &&
      (broker.may.administer || (broker.may.grant && credential)),
  );
</script>

<section class="panel stack" aria-label="Verdict">
  <div class="row" role="status">
    <h2>{kindOf(inspection)}</h2>
    <Badge {...verdictOf(inspection)} />
  </div>
  <dl class="facts">
    {#if fault}
      <dt>Why</dt>
      <dd>
        {reasonAsState(fault)} <code class="chip"><Untrusted text={fault} /></code>
      </dd>
    {:else if worksAt(inspection)}
      <dt>Works at</dt>
      <dd>{worksAt(inspection)}</dd>
    {/if}
    {#if hasLiveHolder}
      <dt>Holder</dt>
      <dd>
        <strong>Still live</strong>, with a newer token. If whoever had this one renewed it, they have that
        too.
      </dd>
    {/if}
    <dt>Signature</dt>
    <dd>{signatureOf(inspection)}</dd>
    {#if credential}
      <dt>Chain</dt>
      <dd>
        {#if !root?.person_id && (root?.kind !== "app" || broker.hasPeople)}
          <span class="muted">{ownerTitle(broker.tree)}{" → "}</span>
        {/if}
        {#each credential.ancestry as step (step.id)}
          <span class="muted"><Untrusted text={step.name} />{" → "}</span>
        {/each}
        <strong><Untrusted text={credential.name} /></strong>
      </dd>
      {#if credential.expires_at && !fault}
        <dt>Expires</dt>
        <dd>{day(credential.expires_at)}, {timeOfDay(credential.expires_at)}</dd>
      {/if}
      {#if credential.role}
        <dt>Role</dt>
        <dd>{roleLabel(credential.role)}</dd>
      {:else}
        <dt>Holds</dt>
        <dd class="chips">
          {#each credential.scope as scope (scope)}
            <ScopeChip whole name={scope} />
          {/each}
        </dd>
      {/if}
      {#if !fault}
        <HeldGrants {credential} />
      {/if}
    {/if}
    {#if subject}
      <dt>Calls</dt>
      <dd><CallsLink {subject} /></dd>
    {/if}
    {#if kind === "admin_secret" && credential}
      <dt>If leaked</dt>
      <dd>An admin replaces it under People. Then revoke what was made with it.</dd>
    {:else if kind === "admin_secret"}
      <dt>If leaked</dt>
      <dd>Make a new admin secret, then revoke everything.</dd>
    {:else if kind === "edit_secret"}
      <dt>If leaked</dt>
      <dd>Turn remediation off, and start Lanyard with another <code>LANYARD_EDIT_SCOPE</code>.</dd>
    {/if}
  </dl>
  <ErrorText message={jumping.messageFor()} />
  {#if isDrawn || isRevocable}
    <div class="row">
      {#if credential && isDrawn}
        <button
          type="button"
          class="button"
          onclick={() => jumping.run(() => fetchAndShowInChain(credential.id))}
        >
          Show in chain
        </button>
      {/if}
      {#if kind === "app_secret" && broker.may.grant}
        <button type="button" class="button push" onclick={() => (navigation.screen = "apps")}>
          Replace it in Apps
        </button>
      {:else if isRevocable}
        <button type="button" class="button bad push" onclick={() => (revoking = true)}>
          {hasLiveHolder ? "Revoke its holder" : "Revoke"}
        </button>
      {/if}
    </div>
  {/if}
</section>

{#if revoking && revoke_as}
  <RevokeToken target={revoke_as} onclose={() => (revoking = false)} />
{/if}
