<!-- @component Creates a storage token, and copies it. -->
<script lang="ts">
  import { createStorageToken } from "../../api/commands";
  import type { HeldSecret, Perm } from "../../api/types";
  import CopySecretDialog from "../../components/CopySecretDialog.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import Select from "../../components/Select.svelte";
  import TextField from "../../components/TextField.svelte";
  import { bucketsFor } from "../../state/access";
  import { appLabel } from "../../state/apps";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { duration } from "../../text/time";

  const ACCESS_OPTIONS = [
    { value: false, label: "One bucket's ai/ folder" },
    { value: true, label: "Everything, as the owner" },
  ];
  const DURATIONS = [
    { value: 900, label: "15 min" },
    { value: 3600, label: "1 hour" },
    { value: 8 * 3600, label: "8 hours" },
  ];
  const PERMS: Perm[] = ["read", "write", "list"];

  const { onclose }: { onclose: () => void } = $props();
  const mutation = new Mutation();
  /** A member can open only one folder of their own apps' buckets. */
  const isAdmin = broker.may.administer;
  let appId = $state(isAdmin ? "" : (broker.apps[0]?.app_id ?? ""));
  let user = $state("me");
  let wantsOwner = $state(false);
  let bucket = $state(PERMS.flatMap((perm) => bucketsFor(broker.you, perm) ?? [])[0] ?? "fula-ai-workspace");
  let ticked = $state([...PERMS]);
  let ttl = $state(3600);
  let held = $state.raw<HeldSecret>();

  const owners = $derived([
    ...(isAdmin ? [{ value: "", label: "A user, by name" }] : []),
    ...broker.apps.map((app) => ({ value: app.app_id, label: `The agents of ${appLabel(app)}` })),
    ...(isAdmin ? broker.formerApps : []).map((app) => ({
      value: app.app_id,
      label: `The agents of ${appLabel(app)} (deregistered)`,
    })),
  ]);
  // A fenced token hangs from its app, so what a deregistered one stored is open only to an owner.
  const isFormer = $derived(broker.formerApps.some((app) => app.app_id === appId));
  const isOwner = $derived(wantsOwner || isFormer);
  const isHeld = (perm: Perm) => bucketsFor(broker.you, perm)?.includes(bucket.trim()) ?? true;
  // An owner token that may read may also list.
  const offered = $derived(PERMS.filter((perm) => (!isOwner || perm !== "list") && isHeld(perm)));
  const perms = $derived(offered.filter((perm) => ticked.includes(perm)));

  function tick(perm: Perm, on: boolean) {
    ticked = on ? [...ticked, perm] : ticked.filter((other) => other !== perm);
  }

  async function create() {
    held = await createStorageToken({
      app_id: appId || null,
      user,
      bucket: isOwner ? null : bucket,
      perms,
      ttl: broker.lifetime(ttl),
    });
  }
</script>

{#if held}
  <CopySecretDialog wide {held} noun="token" {onclose}>
    <p class="note">
      May {new Intl.ListFormat("en-GB").format(perms)}
      {#if isOwner}
        in every bucket of its user,
      {:else}
        under <code>{bucket.trim()}/ai/</code>
      {/if}
      for {duration(broker.lifetime(ttl))}. Its access key is <code>JWT:</code> and the token, with any secret
      key.
    </p>
    {#if broker.storage?.gateway.state === "not_listening"}
      <ErrorText
        warning
        message="The gateway is not listening, so there is no endpoint to put in a snippet."
      />
    {/if}
  </CopySecretDialog>
{:else}
  <Dialog
    title="Make a storage token"
    lead="Each user, and each app's agents, have buckets of their own."
    {mutation}
    onsubmit={() => mutation.run(create)}
    {onclose}
  >
    <div class={{ pair: !appId }}>
      <Select label="Whose buckets" options={owners} bind:value={appId} />
      {#if !appId}
        <TextField label="User" error={mutation.messageFor("name")} bind:value={user} />
      {/if}
    </div>
    {#if isAdmin && !isFormer}
      <RadioGroup label="It opens" options={ACCESS_OPTIONS} bind:value={wantsOwner} />
    {/if}
    {#if isOwner}
      <p class="note amber">An owner token has no fence. It is for you, to see what agents wrote.</p>
    {:else}
      <TextField label="Bucket" mono error={mutation.messageFor("bucket")} bind:value={bucket} />
    {/if}
    <div class="pair">
      <div class="stack tight">
        <span class="caption">It may</span>
        <div class="row perms">
          {#each offered as perm (perm)}
            <label class="row">
              <input type="checkbox" bind:checked={() => ticked.includes(perm), (on) => tick(perm, on)}>
              {perm}
            </label>
          {:else}
            <span class="muted">Nothing: your scopes do not name this bucket</span>
          {/each}
        </div>
        <ErrorText message={mutation.messageFor("scopes")} />
      </div>
      <RadioGroup label="For" options={DURATIONS} bind:value={ttl} />
    </div>
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary" data-first>Create and copy</button>
    {/snippet}
  </Dialog>
{/if}

<style>
  .perms {
    gap: 14px;
    height: 28px;
  }

  label {
    gap: 6px;
  }
</style>
