<!-- @component Adds a gate, or edits `gate`. -->
<script lang="ts">
  import { saveGate, saveSecret } from "../../api/commands";
  import type { GateStatus, Presets } from "../../api/types";
  import Checkbox from "../../components/Checkbox.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import TextField from "../../components/TextField.svelte";
  import { broker } from "../../state/broker.svelte";
  import { fieldError, Mutation } from "../../state/mutation.svelte";
  import { draftOf, secretsOf, toDefinition } from "./draft";
  import MoreFields from "./MoreFields.svelte";
  import UpstreamFields from "./UpstreamFields.svelte";

  const SOURCES = [
    { value: "command", label: "MCP command" },
    { value: "mcp", label: "MCP URL" },
    { value: "http", label: "HTTP API" },
    { value: "flareinspect_mcp", label: "FlareInspect MCP" },
    { value: "flareinspect_http", label: "FlareInspect API" },
  ] as const;
  const PRESET_NAMES = { flareinspect_mcp: "flareinspect", flareinspect_http: "flareinspect-api" };
  const PRESET_SECRETS: Record<string, string> = {
    cloudflare: "Cloudflare API token",
    dashboard: "Dashboard API key",
  };

  interface Props {
    gate: GateStatus | undefined;
    presets: Presets;
    /** `unreviewed`: nobody has said yet which of its tools are read-only. */
    onsaved: (name: string, unreviewed: boolean) => void;
    onclose: () => void;
  }

  const props: Props = $props();
  // svelte-ignore state_referenced_locally (a form starts from the gate as it was when opened)
  const { gate, presets, onsaved, onclose } = props;
  const mutation = new Mutation();
  const forNewGates = { ask: true, keep_requests: broker.defaultKeepRequests ?? undefined };
  const own = $state({
    name: gate?.name ?? "",
    draft: draftOf(gate ?? { kind: "mcp", trust_unsigned: false, ...forNewGates }),
  });
  const fromPreset = (key: keyof Presets) => ({
    name: PRESET_NAMES[key],
    draft: draftOf({ ...presets[key], ...forNewGates }),
  });
  const presetForms = $state({
    flareinspect_mcp: fromPreset("flareinspect_mcp"),
    flareinspect_http: fromPreset("flareinspect_http"),
  });
  let preset = $state<keyof Presets>();
  /** Values for secrets that the gate refers to and the vault lacks. */
  const supplied = $state<Record<string, string>>({});
  /** The name that this form may overwrite. */
  let ownedName = gate?.name;

  const form = $derived(preset ? presetForms[preset] : own);
  const stored = $derived(broker.secrets.map((secret) => secret.name));
  const missing = $derived(secretsOf(form.draft).filter((name) => !stored.includes(name)));

  function choose(source: (typeof SOURCES)[number]["value"]) {
    mutation.error = undefined;
    preset = undefined;
    if (source === "flareinspect_mcp" || source === "flareinspect_http") preset = source;
    else own.draft.upstream = source;
  }

  async function save() {
    const name = form.name.trim();
    if (name !== ownedName && broker.gate(name))
      throw fieldError("name", `There is already a gate named ${name}.`);
    if (preset === "flareinspect_mcp" && !form.draft.cwd.trim())
      throw fieldError("folder", "Give the folder that holds FlareInspect.");
    const { definition, secrets } = toDefinition(name, form.draft, stored);
    // The broker treats a saved `read_only` list as reviewed, so an unreviewed list is left out.
    const known = preset ? presets[preset] : broker.gate(name);
    if (known && !broker.gate(name)?.needs_review) definition.read_only ??= known.read_only;
    // The broker keeps these if they are left out, so going back to a default has to be said.
    const before = broker.gate(name);
    if (before?.calls_per_minute) definition.calls_per_minute ??= 0;
    if (before?.keep_requests) definition.keep_requests ??= 0;
    if (before?.record_arguments === false) definition.record_arguments ??= true;
    for (const secret of missing) {
      const value = supplied[secret]?.trim();
      if (value) secrets.set(secret, value);
    }

    // The gate goes first, so that a form that is refused stores no secret.
    await saveGate(name, definition);
    ownedName = name;
    for (const [secret, value] of secrets) await saveSecret(secret, value);
    onsaved(name, !definition.read_only);
  }
</script>

<Dialog
  wide
  title={gate ? `Edit ${gate.name}` : "Add a gate"}
  lead="Agents call the gate. It adds the real key to the calls that it allows."
  {mutation}
  onsubmit={() => mutation.run(save)}
  {onclose}
>
  {#if !gate}
    <RadioGroup
      label="In front of"
      options={SOURCES}
      bind:value={() => preset ?? own.draft.upstream, choose}
    />
    <TextField
      label="Name"
      mono
      data-first
      placeholder="files"
      error={mutation.messageFor("name")}
      bind:value={form.name}
    />
  {/if}
  {#if preset === "flareinspect_mcp"}
    <TextField
      label="FlareInspect's folder"
      mono
      placeholder="/path/to/flareinspect"
      hint="Lanyard runs {form.draft.command} there."
      error={mutation.messageFor("folder")}
      bind:value={form.draft.cwd}
    />
  {:else if preset}
    <TextField label="Dashboard URL" mono error={mutation.messageFor("url")} bind:value={form.draft.url} />
  {:else}
    <UpstreamFields {mutation} bind:draft={own.draft} />
  {/if}
  {#each missing as name (name)}
    <TextField
      label={(preset && PRESET_SECRETS[name]) || `Secret ${name}`}
      type="password"
      hint="It goes into the vault as {name}, and is never shown again. Calls fail until it is stored."
      bind:value={() => supplied[name] ?? "", (value) => (supplied[name] = value)}
    />
  {/each}
  <Checkbox
    label="Ask me"
    hint="While remediation is on, a change by an agent with no edit token waits for your answer."
    bind:checked={form.draft.ask}
  />
  {#if !preset}
    <MoreFields {mutation} bind:draft={own.draft} />
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    <button type="submit" class="button primary">{gate ? "Save gate" : "Add gate"}</button>
  {/snippet}
</Dialog>
