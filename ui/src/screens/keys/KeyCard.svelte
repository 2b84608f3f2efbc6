<!-- @component One key: its state, what uses it, its last use, its age and its expiry, and its actions. -->
<script lang="ts" module>
  export type KeyAction = "replace" | "details" | "credentials" | "roll_back" | "remove";
</script>

<script lang="ts">
  import type { StoredSecret } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { isBroken, keyStanding, problemOf, roughly, usersOf } from "../../state/keys/standing";
  import { showCalls } from "../../state/navigation.svelte";
  import { now } from "../../text/clock";
  import { joinCommand } from "../../text/command";
  import { day, dayAndTime, duration } from "../../text/time";
  import { capitalize } from "../../text/words";

  interface Props {
    key: StoredSecret;
    /** The name of the key that is being tested. One is at a time. */
    testing: string | undefined;
    ontest: () => void;
    act: (action: KeyAction) => void;
  }

  const { key, testing, ontest, act }: Props = $props();
  const { name, last_used_at, updated_at, expires_at, command } = $derived(key);
  const standing = $derived(keyStanding(key));
  const since = (time: string) => capitalize(roughly(now() - Date.parse(time)));
</script>

{#snippet link(label: string, onclick: () => void)}
  <button type="button" class="link" aria-label="{label}: {name}" {onclick}>{label}</button>
{/snippet}

<article class="panel stack" aria-label={name}>
  <div class="row">
    <h2 class="one-line" title={name}>{name}</h2>
    {#if standing}
      <Badge {...standing} />
    {/if}
    {#if key.releasable}
      <Badge tone="warning" text="Releasable" />
    {/if}
    <button type="button" class="button push" aria-label="Replace {name}" onclick={() => act("replace")}>
      Replace
    </button>
    <button type="button" class="button bad" aria-label="Remove {name}" onclick={() => act("remove")}>
      Remove
    </button>
  </div>
  <ErrorText warning={!isBroken(key)} message={problemOf(key)} />
  {#each key.warnings as message (message)}
    <ErrorText warning {message} />
  {/each}
  <dl>
    <div>
      <dt>Used by</dt>
      <dd>{usersOf(key).join(", ") || "No gate"}</dd>
    </div>
    <div>
      <dt>Last used</dt>
      <dd title={last_used_at && dayAndTime(last_used_at)}>
        {last_used_at ? `${since(last_used_at)} ago` : standing ? "Never" : "Unknown"}
      </dd>
    </div>
    <div>
      <dt>Age</dt>
      <dd title="Stored on {day(updated_at)}">{since(updated_at)}</dd>
    </div>
    <div>
      <dt>Expires</dt>
      <dd>{expires_at ? day(expires_at) : "Unknown"}</dd>
    </div>
    {#if command}
      <div class="whole">
        <dt>From a command, kept for {duration(command.refresh_seconds)}</dt>
        <dd>
          <code><Untrusted text={joinCommand(command.words)} /></code>
        </dd>
      </div>
    {/if}
    {#if key.note}
      <div class="whole">
        <dt>Note</dt>
        <dd><Untrusted text={key.note} /></dd>
      </div>
    {/if}
  </dl>
  <!-- An older broker has none of these. -->
  {#if standing}
    <div class="row links">
      {@render link("Its calls", () =>
        showCalls({ filter: { secret: name }, label: `with the key ${name}` }),
      )}
      {@render link("Who can use it", () => act("credentials"))}
      {@render link("Edit details", () => act("details"))}
      {#if key.previous && (!key.previous.is_command || broker.takesCommands)}
        {@render link("Roll back", () => act("roll_back"))}
      {/if}
      {#if command || key.probed_by.length > 0}
        <button
          type="button"
          class="link push"
          aria-label="Test now: {name}"
          disabled={!!testing}
          onclick={ontest}
        >
          {testing === name ? "Testing…" : "Test now"}
        </button>
      {/if}
    </div>
  {/if}
</article>

<style>
  article.panel {
    gap: 8px;
    padding-block: 12px;
  }

  dl {
    display: grid;
    grid-template-columns: minmax(0, 1.4fr) minmax(0, 1.2fr) repeat(2, minmax(0, 1fr));
    gap: 8px 14px;
  }

  dt {
    color: var(--muted);
    font-size: 12px;
  }

  .whole {
    grid-column: 1 / -1;
  }

  .links {
    gap: 20px;
  }
</style>
