<!-- @component The outside deny-list and its health. -->
<script lang="ts">
  import { removeDenyList } from "../../api/commands";
  import type { DenyListStatus } from "../../api/types";
  import Badge, { badgeFor } from "../../components/Badge.svelte";
  import ConfirmDialog from "../../components/ConfirmDialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import DenyListForm from "./DenyListForm.svelte";
  import FeedFacts from "./FeedFacts.svelte";
  import { HEALTH } from "./health";

  const { feed }: { feed: DenyListStatus | null } = $props();
  let dialog = $state<"set" | "remove">();
  const onclose = () => (dialog = undefined);
</script>

<section class="panel stack" aria-label="Outside deny-list">
  <div class="row">
    <h2>Outside deny-list</h2>
    <Badge {...feed ? badgeFor(HEALTH, feed.health.state) : { tone: "plain", text: "Off" }} />
  </div>
  {#if feed}
    <FeedFacts {feed} />
    {#if feed.health.state !== "healthy"}
      <ErrorText warning message="Until it answers, fenced tokens can read but not write." />
    {/if}
  {:else}
    <p class="muted">If another service makes tokens too, poll its list of revoked ones.</p>
  {/if}
  <div class="row">
    {#if feed?.from_environment}
      <p class="hint">Set by <code>FULA_MCP_REVOCATION_ENABLED</code>, and changed only there.</p>
    {:else}
      <button type="button" class="button" onclick={() => (dialog = "set")}>
        {feed ? "Change feed" : "Poll a deny-list"}
      </button>
      {#if feed}
        <button type="button" class="button bad push" onclick={() => (dialog = "remove")}>Turn off</button>
      {/if}
    {/if}
  </div>
</section>

{#if dialog === "set"}
  <DenyListForm {feed} {onclose} />
{:else if dialog === "remove"}
  <ConfirmDialog
    title="Turn the outside deny-list off"
    lead="Tokens that only it has revoked can then work again."
    verb="Stop polling"
    work={removeDenyList}
    {onclose}
  />
{/if}
