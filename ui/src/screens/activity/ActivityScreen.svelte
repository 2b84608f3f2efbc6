<!-- @component The Activity screen: the audit trail, with its filters, verification and export. -->
<script lang="ts">
  import { exportActivity, verifyAudit } from "../../api/commands";
  import type { AuditVerdict, Exported, ExportFormat } from "../../api/types";
  import Icon from "../../components/Icon.svelte";
  import Menu from "../../components/Menu.svelte";
  import Screen from "../../components/Screen.svelte";
  import Toast from "../../components/Toast.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { activityView } from "../../state/activity.svelte";
  import { broker } from "../../state/broker.svelte";
  import { connection } from "../../state/connection.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { count } from "../../text/words";
  import ActivityFilters from "./ActivityFilters.svelte";
  import Events from "./Events.svelte";

  const FORMATS: [ExportFormat, string][] = [
    ["jsonl", "JSON Lines"],
    ["csv", "CSV"],
  ];

  const verifying = new Mutation();
  const exporting = new Mutation();
  let verdict = $state.raw<AuditVerdict>();
  let exported = $state.raw<Exported | null>(null);
  const error = $derived(verifying.error ?? exporting.error);

  function dismiss() {
    verdict = verifying.error = exporting.error = undefined;
    exported = null;
  }

  async function verify() {
    dismiss();
    verdict = await verifyAudit();
  }

  async function save(format: ExportFormat) {
    dismiss();
    exported = await exportActivity(activityView.filter, format);
  }
</script>

<Screen
  title="Activity"
  lead={broker.may.seeOthers
    ? "The audit trail. Each event is linked to the one before by its hash."
    : "The part of the audit trail that is about you and what hangs under you."}
>
  {#snippet actions()}
    {#if !connection.isAgentWrit && broker.may.seeOthers}
      <button type="button" class="button" onclick={() => verifying.run(verify)}>
        {verifying.busy ? "Verifying…" : "Verify the trail"}
      </button>
    {/if}
    <Menu opens="down">
      {#snippet label()}
        <span class="button export">{exporting.busy ? "Exporting…" : "Export"} <Icon name="down" /></span>
      {/snippet}
      {#snippet children(close)}
        <p class="hint">{activityView.isNarrowed ? "All that the filters match" : "Every event"}</p>
        {#each FORMATS as [format, name] (format)}
          <button
            type="button"
            class="menu-item"
            onclick={() => {
              close();
              exporting.run(() => save(format));
            }}
          >
            as {name}
          </button>
        {/each}
      {/snippet}
    </Menu>
  {/snippet}
  <ActivityFilters />
  {#key activityView.filter}
    <Events filter={activityView.filter} />
  {/key}
</Screen>

{#if verdict && !verdict.intact}
  <Toast tone="red" ondismiss={dismiss}>
    <strong class="bad"
      >The trail is broken: {verdict.first_fault?.id} is {verdict.first_fault?.kind}.</strong
    >
    Only what comes before it, {count(verdict.verified, "event")}, can be trusted. Keep a copy of the data
    folder, and compare it with a backup.
  </Toast>
{:else if error}
  <Toast tone="red" ondismiss={dismiss}>
    <p>Not {verifying.error ? "verified" : "exported"}: <Untrusted text={error.message} /></p>
  </Toast>
{:else if verdict}
  <Toast tone="green" ondismiss={dismiss}>
    <p>
      <strong class="good">Intact.</strong> {count(verdict.verified - verdict.archived, "event")} checked, and
      none altered or removed.
      {#if verdict.archived > 0}
        {count(verdict.archived, "earlier event")} archived, and not checked now.
      {/if}
    </p>
    <p class="hint">Last hash <code>{verdict.hash}</code></p>
  </Toast>
{:else if exported}
  <Toast tone="green" ondismiss={dismiss}>
    <p>
      Exported {count(exported.events, "event")} to <code><Untrusted text={exported.file} /></code>
    </p>
  </Toast>
{/if}

<style>
  /* As wide as its longer label, so that the button beside it stays put. */
  .export {
    width: 120px;
  }
</style>
