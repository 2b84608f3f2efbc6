<!-- @component The Apps screen: each registered app, its ceiling and its actions. -->
<script lang="ts">
  import type { Component } from "svelte";
  import type { App } from "../../api/types";
  import Badge from "../../components/Badge.svelte";
  import EmptyState from "../../components/EmptyState.svelte";
  import RuleList from "../../components/rules/RuleList.svelte";
  import ScopeChip from "../../components/ScopeChip.svelte";
  import Screen from "../../components/Screen.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { mayResume } from "../../state/access";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { showInChain } from "../../state/navigation.svelte";
  import { day } from "../../text/time";
  import { visible } from "../../text/visible";
  import { formatNumber } from "../../text/words";
  import ChangeCeiling from "./ChangeCeiling.svelte";
  import ChangeRules from "./ChangeRules.svelte";
  import Deregister from "./Deregister.svelte";
  import MakeLaunchToken from "./MakeLaunchToken.svelte";
  import PauseButton from "./PauseButton.svelte";
  import RegisterApp from "./RegisterApp.svelte";
  import ReplaceSecret from "./ReplaceSecret.svelte";
  import Usage from "./Usage.svelte";

  type AppDialog = Component<{ app: App; onclose: () => void }>;

  let registering = $state(false);
  let lowering = $state.raw<{ app: App; scopes: string[] }>();
  let opened = $state.raw<{ Dialog: AppDialog; app: App }>();
</script>

<Screen
  title="Apps"
  lead="An app is a program that starts agents. Its ceiling is the most that any of them may hold."
>
  {#snippet actions()}
    {#if broker.may.grant}
      <button type="button" class="button" onclick={() => (registering = true)}>Register an app</button>
    {/if}
  {/snippet}

  {#each broker.apps as app (app.app_id)}
    {@const open = (Dialog: AppDialog) => (opened = { Dialog, app })}
    <article class="panel stack">
      <div class="row">
        <h2 class="one-line"><Untrusted text={app.name} /></h2>
        {#if app.status !== "active"}
          <Badge tone="warning" text={visible(app.status)} />
        {:else if app.paused}
          <Badge
            tone="warning"
            text={app.paused_by_admin && app.person_id ? "Paused by an admin" : "Paused"}
          />
        {/if}
        <span class="muted live">
          {formatNumber(broker.tree.nodes.get(app.app_id)?.liveBelow ?? 0)}
          {app.paused ? "suspended" : "live"}
        </span>
        <button type="button" class="link push" onclick={() => showInChain(app.app_id)}>Show in chain</button>
      </div>
      <p class="muted">
        {#if broker.hasPeople && broker.may.seeOthers}
          Of <strong><Untrusted text={app.person ?? "the owner"} /></strong> ·
        {/if}
        Client id <code><Untrusted text={app.client_id} /></code> · registered {day(app.created_at)}
      </p>
      {#if connection.isAgentWrit}
        <div class="chips">
          <span class="muted">Ceiling</span>
          {#each app.scopes as scope (scope)}
            <ScopeChip name={scope} whole />
          {/each}
        </div>
      {:else}
        <Usage {app} onlower={(scopes) => (lowering = { app, scopes })} />
      {/if}
      {#if broker.understands("AppUpdate.rules")}
        <div class="rules">
          <span class="muted">Rules</span>
          {#if app.rules}
            <RuleList rules={app.rules} />
          {:else}
            <span class="muted">None</span>
          {/if}
          {#if broker.may.grant}
            <button type="button" class="link" onclick={() => open(ChangeRules)}>Change rules</button>
          {/if}
        </div>
      {/if}
      {#if broker.may.grant}
        <div class="row">
          <button type="button" class="button" onclick={() => open(MakeLaunchToken)}>
            Make a launch token
          </button>
          <button type="button" class="button" onclick={() => open(ChangeCeiling)}>Change ceiling</button>
          {#if !connection.isAgentWrit}
            <button type="button" class="button" onclick={() => open(ReplaceSecret)}>Replace secret</button>
            {#if !app.paused || mayResume(broker.you, app)}
              <PauseButton {app} />
            {/if}
          {/if}
          <button type="button" class="button bad push" onclick={() => open(Deregister)}>Deregister</button>
        </div>
      {/if}
    </article>
  {:else}
    <EmptyState title="No apps yet">
      <p class="muted">
        {broker.may.grant
          ? "Register one to get a client id and secret. With those, your program gives each agent a credential of its own."
          : "Each appears here when somebody registers it."}
      </p>
    </EmptyState>
  {/each}
</Screen>

{#if registering}
  <RegisterApp onclose={() => (registering = false)} />
{:else if lowering}
  <ChangeCeiling {...lowering} onclose={() => (lowering = undefined)} />
{:else if opened}
  <opened.Dialog app={opened.app} onclose={() => (opened = undefined)} />
{/if}

<style>
  article > p {
    margin-top: -10px;
  }

  .live,
  .link {
    flex: none;
  }

  .rules {
    display: grid;
    grid-template-columns: auto minmax(0, 1fr) auto;
    align-items: baseline;
    gap: 14px;
  }

  /* Rules and warnings change a card's height, so a card is shown once it and the cards above it have theirs. */
  article:has(:global([aria-busy="true"])),
  article:has(:global([aria-busy="true"])) ~ article {
    visibility: hidden;
  }
</style>
