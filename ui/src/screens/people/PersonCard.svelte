<!-- @component One person: their role, a member's scopes, rules and switch, and what can be done about them. -->
<script lang="ts" module>
  export type PersonAction = "change" | "secret" | "remove";
</script>

<script lang="ts">
  import type { Person } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import PersonSwitch from "../../components/PersonSwitch.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import { showActivityBy, showInChain } from "../../state/navigation.svelte";
  import { lookUp } from "../../text/labels";
  import { roleLabel } from "../../text/people";
  import { day } from "../../text/time";
  import { formatNumber } from "../../text/words";
  import { ROLE_MEANINGS } from "./draft";

  const { person, act }: { person: Person; act: (action: PersonAction) => void } = $props();
  const live = $derived(broker.tree.nodes.get(person.id)?.liveBelow ?? 0);
</script>

<article class="panel stack" aria-label={person.name}>
  <div class="row">
    <h2 class="one-line"><Untrusted text={person.name} /></h2>
    <Badge tone="plain" text={roleLabel(person.role)} />
    <span class="muted fixed">
      {person.id === broker.you?.id ? "You ·" : ""} {formatNumber(live)} live · added {day(person.created_at)}
    </span>
    <button type="button" class="link push fixed" onclick={() => showActivityBy(person.name)}>
      What they did
    </button>
    <button type="button" class="link fixed" onclick={() => showInChain(person.id)}>Show in chain</button>
  </div>
  {#if !person.has_secret}
    <ErrorText warning message="A restore forgot their secret. They cannot sign in until you replace it." />
  {/if}
  {#if person.scopes}
    <dl class="facts">
      <dt>Scopes</dt>
      <dd class="chips">
        {#each person.scopes as scope (scope)}
          <ScopeChip whole name={scope} />
        {/each}
      </dd>
      {#if person.rules}
        <dt>Rules</dt>
        <dd><RuleList rules={person.rules} /></dd>
      {/if}
      <dt class="middle">Own switch</dt>
      <dd class="row middle">
        <PersonSwitch {person} />
        <span class="muted">Their agents edit only while this and remediation are both on.</span>
      </dd>
    </dl>
  {:else}
    <p class="muted">{lookUp(ROLE_MEANINGS, person.role)}</p>
  {/if}
  <div class="row">
    <!-- The form would save a role of a later release as one that it knows. -->
    <button
      type="button"
      class="button"
      disabled={!lookUp(ROLE_MEANINGS, person.role)}
      onclick={() => act("change")}
    >
      Change
    </button>
    <button type="button" class="button" onclick={() => act("secret")}>Replace secret</button>
    <button type="button" class="button bad push" onclick={() => act("remove")}>Remove</button>
  </div>
</article>

<style>
  .middle {
    align-self: center;
  }

  .fixed {
    flex: none;
  }
</style>
