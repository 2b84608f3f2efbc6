<!-- @component A credential's name, state and ids. -->
<script lang="ts">
  import Untrusted from "../../../components/Untrusted.svelte";
  import { titleOf, usage } from "../../../state/chain/content";
  import { view } from "../../../state/chain/view.svelte";
  import { KINDS } from "../../../state/chain/wording";
  import type { TreeNode } from "../../../state/tree";
  import { now, timeLeft } from "../../../text/clock";
  import { day, timeOfDay } from "../../../text/time";
  import { visible } from "../../../text/visible";
  import { times } from "../../../text/words";

  const { node }: { node: TreeNode } = $props();
  const { credential, state } = $derived(node);

  const notes = $derived.by(() => {
    const end = credential.ended_at ?? credential.expires_at;
    const today = end && day(end) === day(new Date().toISOString());
    return [
      end && state === "live" && `ends in ${timeLeft(credential.expires - now())}`,
      end && state !== "live" && (today ? `at ${timeOfDay(end)}` : `on ${day(end)}`),
      credential.renewals > 0 && `renewed ${times(credential.renewals)}`,
      credential.single_use === false && "reusable",
      credential.gate && usage(credential).toLowerCase(),
    ].filter(Boolean);
  });

  const ids = $derived(
    Object.entries({
      Holder: credential.agent_id,
      Task: credential.task_id,
      User: credential.storage?.user,
      jti: credential.jti,
      Id: credential.jti ? null : credential.id,
    }),
  );
</script>

<header class="stack tight">
  <div>
    <h2 title={visible(titleOf(credential))}><Untrusted text={titleOf(credential)} /></h2>
    <p class="muted figures">
      {KINDS[credential.kind]} ·
      <strong class={{ good: state === "live", bad: state === "revoked" }}>{state}</strong>
      {notes.map((note) => `· ${note}`).join(" ")}
    </p>
  </div>
  <dl class="facts">
    {#if node.grantee}
      {@const { id, name } = node.grantee.credential}
      <dt>For</dt>
      <dd>
        <button type="button" class="link" onclick={() => (view.selectedId = id)}>
          <Untrusted text={name} />
        </button>
      </dd>
    {/if}
    {#each ids as [label, id] (label)}
      {#if id}
        <dt>{label}</dt>
        <dd>
          <code><Untrusted text={id} /></code>
        </dd>
      {/if}
    {/each}
  </dl>
</header>

<style>
  dl {
    grid-template-columns: 56px minmax(0, 1fr);
    gap: 2px 8px;
  }

  code {
    font-size: 11px;
    word-break: break-all;
  }
</style>
