<!-- @component The running window: the navigation, the header and the current screen. -->
<script lang="ts">
  import type { BrokerInfo } from "../api/types";
  import RemoteForm from "../components/brokers/RemoteForm.svelte";
  import Icon from "../components/Icon.svelte";
  import Logo from "../components/Logo.svelte";
  import PersonSwitch from "../components/PersonSwitch.svelte";
  import Untrusted from "../components/Untrusted.svelte";
  import ActivityScreen from "../screens/activity/ActivityScreen.svelte";
  import AppsScreen from "../screens/apps/AppsScreen.svelte";
  import CallsScreen from "../screens/calls/CallsScreen.svelte";
  import ChainScreen from "../screens/chain/ChainScreen.svelte";
  import GatesScreen from "../screens/gates/GatesScreen.svelte";
  import InspectScreen from "../screens/inspect/InspectScreen.svelte";
  import KeysScreen from "../screens/keys/KeysScreen.svelte";
  import PeopleScreen from "../screens/people/PeopleScreen.svelte";
  import RequestsScreen from "../screens/requests/RequestsScreen.svelte";
  import SettingsScreen from "../screens/settings/SettingsScreen.svelte";
  import { isStorageFailing } from "../screens/storage/health";
  import StorageScreen from "../screens/storage/StorageScreen.svelte";
  import type { ScreenName } from "../state/access";
  import { broker } from "../state/broker.svelte";
  import { view } from "../state/chain/view.svelte";
  import { connection } from "../state/connection.svelte";
  import { isBroken } from "../state/keys/standing";
  import { navigation } from "../state/navigation.svelte";
  import { remotes } from "../state/remotes.svelte";
  import { now } from "../text/clock";
  import { visible } from "../text/visible";
  import { capitalize } from "../text/words";
  import AgentWritMenu from "./AgentWritMenu.svelte";
  import BrokerMenu from "./BrokerMenu.svelte";
  import EditTokenDialog from "./edit-token/EditTokenDialog.svelte";
  import FailedAnswers from "./FailedAnswers.svelte";
  import RemediationSwitch from "./RemediationSwitch.svelte";
  import Search from "./Search.svelte";
  import Shortcuts from "./Shortcuts.svelte";

  const LABELS: Record<ScreenName, string> = {
    chain: "Chain",
    requests: "Requests",
    gates: "Gates",
    keys: "Keys",
    storage: "Storage",
    apps: "Apps",
    calls: "Calls",
    activity: "Activity",
    inspect: "Inspect a token",
    people: "People",
    settings: "Settings",
  };

  const { url, info }: { url: string; info: BrokerInfo } = $props();

  // Somebody on their own reaches People from Settings.
  const listed = $derived(
    broker.screens.filter(
      (screen) => screen !== "people" || broker.people?.length || navigation.screen === screen,
    ),
  );
  $effect.pre(() => {
    if (!broker.screens.includes(navigation.screen)) navigation.screen = "chain";
  });
  let handingOver = $state(false);
  let editingRemote = $state(false);
  const savedRemote = $derived(remotes.saved.find(({ name }) => name === connection.remote));
  const failingScreens = $derived([
    broker.gates.some((gate) => gate.health.state === "failing") && "gates",
    broker.secrets.some(isBroken) && "keys",
    broker.storage && isStorageFailing(broker.storage) && "storage",
  ]);

  // The broker sends no update when a credential expires, so the tree is rebuilt on a timer.
  $effect(() => {
    const due = Math.min(broker.tree.nextExpiry, view.filtered.until);
    if (due < Infinity && now() >= due) broker.rebuildTree();
  });
</script>

<div class="shell">
  <nav aria-label="Screens">
    <div class="row brand"><Logo size={24} />Lanyard</div>
    {#each listed as screen (screen)}
      <button
        type="button"
        class="row screen"
        aria-current={navigation.screen === screen ? "page" : undefined}
        onclick={() => (navigation.screen = screen)}
      >
        <Icon name={screen} />{LABELS[screen]}
        {#if screen === "requests" && broker.requests.length > 0}
          <span class="count figures push">{broker.requests.length}</span>
        {:else if failingScreens.includes(screen)}
          <span class="row bad push" role="img" aria-label="Something is failing"
            ><Icon name="warning" /></span
          >
        {:else if screen === "keys" && broker.secrets.some((key) => key.attention)}
          <span class="row caution push" role="img" aria-label="A key expires soon"
            ><Icon name="warning" /></span
          >
        {/if}
      </button>
    {/each}
    <Shortcuts screens={listed} handOver={() => (handingOver = true)} />
    <div class="broker"><BrokerMenu {url} {info} /></div>
  </nav>

  <header class="row">
    <Search />
    {#if connection.isAgentWrit}
      <AgentWritMenu />
    {:else}
      <RemediationSwitch />
      {#if broker.you?.remediation}
        <div class="row own-switch"><PersonSwitch person={broker.you} /></div>
      {/if}
      {#if broker.may.handOver}
        <button type="button" class="button primary" onclick={() => (handingOver = true)}>Hand over</button>
      {/if}
    {/if}
  </header>

  <main>
    {#if broker.stale}
      <p class="row stale" role="status">
        <Icon name="warning" />
        <span class="one-line" title={visible(broker.stale)}>
          Reconnecting… What you see may be out of date: <Untrusted text={broker.stale} />
        </span>
        {#if savedRemote}
          <button type="button" class="link push" onclick={() => (editingRemote = true)}>
            Edit this broker
          </button>
        {/if}
      </p>
    {:else if broker.problem}
      <p class="row stale" role="alert">
        <Icon name="warning" />
        <span class="one-line" title={visible(broker.problem)}
          ><Untrusted text="{capitalize(broker.problem)}." /></span
        >
      </p>
    {/if}
    {#if navigation.screen === "chain"}
      <ChainScreen {url} />
    {:else if navigation.screen === "requests"}
      <RequestsScreen />
    {:else if navigation.screen === "gates"}
      <GatesScreen {url} />
    {:else if navigation.screen === "keys"}
      <KeysScreen />
    {:else if navigation.screen === "storage"}
      <StorageScreen storage={broker.storage} />
    {:else if navigation.screen === "calls"}
      <CallsScreen />
    {:else if navigation.screen === "activity"}
      <ActivityScreen />
    {:else if navigation.screen === "inspect"}
      <InspectScreen />
    {:else if navigation.screen === "people"}
      <PeopleScreen {url} />
    {:else if navigation.screen === "settings"}
      <SettingsScreen {info} />
    {:else}
      <AppsScreen />
    {/if}
    <FailedAnswers />
  </main>
</div>

{#if editingRemote && savedRemote}
  <RemoteForm saved={savedRemote} onclose={() => (editingRemote = false)} />
{/if}
{#if handingOver}
  <EditTokenDialog {url} onclose={() => (handingOver = false)} />
{/if}

<style>
  .shell {
    display: grid;
    grid-template: 56px minmax(0, 1fr) / 180px minmax(0, 1fr);
    height: 100%;
  }

  nav {
    display: flex;
    flex-direction: column;
    grid-row: span 2;
    gap: 2px;
    padding: 0 10px 10px;
    border-right: 1px solid var(--line);
    background: var(--surface);
  }

  .brand {
    height: 56px;
    padding: 0 6px;
    font-size: 15px;
    font-weight: 680;
    letter-spacing: -0.01em;
  }

  .screen {
    gap: 10px;
    height: 34px;
    min-height: 26px;
    padding: 0 10px;
    border-radius: 7px;
    color: var(--muted);
    font-weight: 540;
    white-space: nowrap;
  }

  .screen:hover {
    background: var(--sunken);
  }

  .screen[aria-current] {
    background: var(--accent-wash);
    color: var(--accent);
    font-weight: 620;
  }

  .count {
    min-width: 20px;
    padding: 0 6px;
    border-radius: 10px;
    background: var(--amber);
    color: var(--surface);
    font-size: 11.5px;
    font-weight: 680;
    line-height: 20px;
  }

  .broker {
    padding-top: 8px;
    border-top: 1px solid var(--line);
  }

  header {
    gap: 12px;
    padding: 0 16px;
    border-bottom: 1px solid var(--line);
    background: var(--surface);
  }

  .own-switch {
    flex: none;
    height: 32px;
    padding: 0 8px;
    border-radius: 16px;
    background: var(--sunken);
  }

  main {
    position: relative;
    display: flex;
    flex-direction: column;
  }

  /* It covers the screen's top margin. In the flow it would move every button below it. */
  .stale {
    position: absolute;
    inset: -5px 0 auto;
    z-index: 2;
    height: 22px;
    padding: 0 16px;
    color: var(--amber);
    font-size: 12.5px;
    background: var(--amber-wash);
  }

  .stale button {
    flex: none;
  }

  @media (width < 1200px) {
    .shell {
      grid-template-columns: 160px minmax(0, 1fr);
    }

    nav {
      padding-inline: 6px;
    }
  }
</style>
