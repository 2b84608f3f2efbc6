<!-- @component The live credentials that can cause a key to be used: the list to look at when it has leaked. -->
<script lang="ts">
  import { secretCredentials } from "../../api/commands";
  import type { StoredSecret } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { titleOf } from "../../state/chain/content";
  import { kindLabel } from "../../state/chain/wording";
  import { showInChain } from "../../state/navigation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import { count, formatNumber } from "../../text/words";

  const PAGE = 50;
  const SCOPES_SHOWN = 4;

  const { key, onreplace, onclose }: { key: StoredSecret; onreplace: () => void; onclose: () => void } =
    $props();
  const found = createQuery(
    () => key.name,
    secretCredentials,
    () => [broker.tree, broker.gates],
  );
  let listed = $state(PAGE);
  const appName = (id: string | null) => broker.apps.find((app) => app.app_id === id)?.name;
</script>

<Dialog
  wide
  tall
  title="Who can use {key.name}"
  lead="Revoking one stops its calls. If the key itself has leaked, withdraw it where it was issued, and replace it."
  onsubmit={onclose}
  {onclose}
>
  <ErrorText message={found.error} />
  {#if found.value}
    {@const { credentials, total, issuers, unprotected_gates } = found.value}
    {#if unprotected_gates.length > 0}
      <p class="note red">Anyone can, at {unprotected_gates.join(", ")}, where unsigned JWTs are trusted.</p>
    {/if}
    {#if issuers.length > 0}
      <p class="note amber">
        So can the holders of tokens from {issuers.join(", ")}, which Lanyard cannot list.
      </p>
    {/if}
    {#if key.releasable}
      <p class="note amber">
        It is releasable. An agent that was given it keeps it, even after it has ended.
      </p>
    {/if}
    <h3 class="caption">{count(total, "live credential")}</h3>
    {#if total > 0}
      <ul class="list">
        {#each credentials.slice(0, listed) as credential (credential.id)}
          {@const { id, kind, exact_kind, app_id, scope, paused } = credential}
          <li class="stack tight">
            <div class="row">
              <span class="muted">{kindLabel(exact_kind ?? kind)}</span>
              <strong class="one-line"><Untrusted text={titleOf(credential)} /></strong>
              {#if kind !== "app" && appName(app_id)}
                <span class="muted one-line">of <Untrusted text={appName(app_id) ?? ""} /></span>
              {/if}
              {#if paused}
                <span class="caution">Paused</span>
              {/if}
              <button type="button" class="link push" onclick={() => showInChain(id)}>Show in chain</button>
            </div>
            <div class="chips">
              {#each scope.slice(0, SCOPES_SHOWN) as name, index (index)}
                <ScopeChip {name} />
              {/each}
              {#if scope.length > SCOPES_SHOWN}
                <span class="hint">and {scope.length - SCOPES_SHOWN} more</span>
              {/if}
            </div>
          </li>
        {/each}
      </ul>
    {/if}
    {#if credentials.length > listed}
      <button type="button" class="link" onclick={() => (listed += PAGE)}>Show more</button>
    {:else if total > credentials.length}
      <p class="muted">and {formatNumber(total - credentials.length)} newer, in the chain</p>
    {/if}
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onreplace}>Replace the key</button>
    <button type="submit" class="button primary" data-first>Done</button>
  {/snippet}
</Dialog>

<style>
  .row > :first-child,
  .link {
    flex: none;
  }
</style>
