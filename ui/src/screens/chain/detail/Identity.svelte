<!-- @component A credential's name, state and ids. -->
<script lang="ts">
  import HeldGrants from "../../../components/HeldGrants.svelte";
  import Untrusted from "../../../components/Untrusted.svelte";
  import { broker } from "../../../state/broker.svelte";
  import { labelOfNode, standing, titleOf, usage } from "../../../state/chain/content";
  import { whatEnded } from "../../../state/chain/ending";
  import { view } from "../../../state/chain/view.svelte";
  import type { TreeNode } from "../../../state/tree";
  import { whoseBuckets } from "../../../text/storage";
  import { day, dayAndTime, deadline, timeOfDay } from "../../../text/time";
  import { visible } from "../../../text/visible";
  import { times } from "../../../text/words";

  const { node }: { node: TreeNode } = $props();
  const { credential, state } = $derived(node);
  const status = $derived(standing(node));

  const timing = $derived.by(() => {
    const end = credential.ended_at ?? credential.expires_at;
    if (!end || status === "unknown") return undefined;
    if (state === "live") return `ends at ${deadline(end)}`;
    return day(end) === day(new Date().toISOString()) ? `at ${timeOfDay(end)}` : `on ${day(end)}`;
  });

  const notes = $derived(
    [
      whatEnded(node, broker.tree),
      status === "unknown" && credential.doubt,
      credential.renewals > 0 && `Renewed ${times(credential.renewals)}`,
      credential.ends_at && `No renewal passes ${dayAndTime(credential.ends_at)}`,
      credential.kind === "run_token" &&
        "The run renews it apart from the command's own token. Its calls are its agent's",
      credential.single_use === false && "Reusable",
      credential.storage &&
        `Whose buckets: ${whoseBuckets(credential, [...broker.apps, ...broker.formerApps])}`,
      credential.gate && usage(credential),
      credential.kind === "grant" && "It has no token, and opens only tools that its holder may read",
    ].filter(Boolean),
  );

  const links = $derived(
    Object.entries({
      For: node.grantee,
      From: node.delegator,
      Agent: credential.kind === "run_token" ? node.parent : undefined,
    }),
  );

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
    <!-- On one line, so that a change of state cannot wrap and move what is below. -->
    <p class="muted figures one-line">
      {labelOfNode(credential)} ·
      <strong class={{ good: status === "live", bad: state === "revoked" }}>{status}</strong>
      {timing && `· ${timing}`}
    </p>
    <p class="muted notes"><Untrusted text={notes.join(" · ")} /></p>
  </div>
  <dl class="facts">
    {#each links as [label, linked] (label)}
      {#if linked}
        {@const { id, name } = linked.credential}
        <dt>{label}</dt>
        <dd>
          <button type="button" class="link" onclick={() => (view.selectedId = id)}>
            <Untrusted text={name} />
          </button>
        </dd>
      {/if}
    {/each}
    <HeldGrants {credential} />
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
  /* Keeps its line when empty, so that a revocation moves nothing below it. */
  .notes::after {
    content: "\200b";
  }

  dl {
    grid-template-columns: 56px minmax(0, 1fr);
    gap: 2px 8px;
  }

  code {
    font-size: 11px;
    word-break: break-all;
  }
</style>
