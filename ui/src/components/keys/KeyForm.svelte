<!-- @component Stores a new key, or a value for `name`. What is typed goes to Rust and never comes back. -->
<script lang="ts">
  import { saveSecret, secretCommandPresets } from "../../api/commands";
  import { broker } from "../../state/broker.svelte";
  import { keyDraftOf, toSecretForm } from "../../state/keys/draft";
  import { doubledScheme, placesIn } from "../../state/keys/places";
  import { fieldError, Mutation } from "../../state/mutation.svelte";
  import { createQuery } from "../../state/query.svelte";
  import Checkbox from "../Checkbox.svelte";
  import Dialog from "../Dialog.svelte";
  import NoCommands from "../NoCommands.svelte";
  import RadioGroup from "../RadioGroup.svelte";
  import TextArea from "../TextArea.svelte";
  import TextField from "../TextField.svelte";
  import CommandFields from "./CommandFields.svelte";
  import ExpiryAndNote from "./ExpiryAndNote.svelte";
  import KeyPlaces from "./KeyPlaces.svelte";

  const SOURCES = [
    { value: "value", label: "Keep it in Lanyard" },
    { value: "command", label: "Fetch it with a command" },
  ] as const;

  const props: { name?: string | undefined; onclose: () => void } = $props();
  // svelte-ignore state_referenced_locally (a form starts from the key as it was when opened)
  const { name: givenName, onclose } = props;
  const find = (name: string | undefined) => broker.secrets.find((secret) => secret.name === name);
  const stored = find(givenName);
  // A command, an expiry, a note, a probe and a rollback all came with one release.
  const isCurrent = broker.understands("SecretValue.command");
  const mutation = new Mutation();
  const presets = createQuery(() => isCurrent || undefined, secretCommandPresets);
  let typedName = $state("");
  let draft = $state(keyDraftOf(stored));
  if (!broker.takesCommands) draft.source = "value";

  const name = $derived(givenName ?? typedName.trim());
  const places = $derived(stored?.places.length ? stored.places : placesIn(broker.gates, name));
  const probedBy = $derived(
    stored?.probed_by ??
      [...new Set(places.map(({ name }) => name))].filter((gate) => broker.gate(gate)?.probe),
  );
  const isCommand = $derived(draft.source === "command");
  const canTry = $derived(isCurrent && (isCommand || probedBy.length > 0));
  const doubled = $derived(isCommand ? undefined : doubledScheme(name, draft.value, places));
  const trial = $derived(
    [isCommand && "runs the command", probedBy.length > 0 && `sends the probe of ${probedBy.join(", ")}`]
      .filter(Boolean)
      .join(" and "),
  );

  async function save() {
    if (!givenName && find(name))
      throw fieldError("name", "A key has this name already. Choose Replace on its card, or another name.");
    if (doubled) throw fieldError("value", doubled);
    await saveSecret(name, toSecretForm(draft, stored, canTry));
    onclose();
  }
</script>

<Dialog
  wide
  title={givenName ? `${stored ? "Replace" : "Store"} ${givenName}` : "Add a key"}
  lead={isCommand
    ? "Lanyard runs the command when it needs the key, and keeps the output in memory alone."
    : "It is encrypted in the vault. Nothing shows it again, not even this window."}
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  {#if isCurrent && broker.takesCommands}
    <RadioGroup label="Source" captioned={false} options={SOURCES} bind:value={draft.source} />
  {/if}
  {#if !givenName}
    <TextField
      label="Name"
      mono
      data-first
      placeholder="github"
      error={mutation.messageFor("name")}
      bind:value={typedName}
    />
  {/if}
  <div class="stack tight">
    {#if isCommand}
      <CommandFields {mutation} presets={presets.value?.presets ?? []} bind:draft={draft.command} />
    {:else}
      <!-- A password field would lose the line breaks of a pasted PEM key. -->
      <TextArea
        label="Value"
        rows={2}
        concealed
        data-first
        error={doubled ?? mutation.messageFor("value")}
        bind:value={draft.value}
      />
    {/if}
    <KeyPlaces {name} {places} />
    <NoCommands consequence="A key that a command fetches cannot be stored from here." />
  </div>
  {#if isCurrent}
    <div class="pair">
      <Checkbox
        label="Releasable"
        hint="An agent that holds read:secret:{name || "NAME"} can get the key itself, as lanyard run does."
        bind:checked={draft.releasable}
      />
      {#if canTry}
        <Checkbox
          label="Try it first"
          hint="Lanyard {trial}. If that fails, nothing is stored."
          bind:checked={draft.tryFirst}
        />
      {:else if places.length > 0}
        <p class="hint">It cannot be tried first. For that, give its gate a probe, under More settings.</p>
      {/if}
      {#if stored}
        <Checkbox
          label="Erase the old value"
          hint="For one that has leaked. Otherwise you can roll back to it for 7 days."
          bind:checked={draft.eraseOld}
        />
      {/if}
    </div>
    <ExpiryAndNote {mutation} bind:expires={draft.expires} bind:note={draft.note} />
  {:else if stored}
    <p class="note amber">This older broker cannot try the new value, and does not keep the old one.</p>
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">{stored ? "Replace key" : "Store key"}</button>
  {/snippet}
</Dialog>
