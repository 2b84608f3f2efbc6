<!-- @component Adds a gate, or edits `gate`. -->
<script lang="ts">
  import { saveGateForm } from "../../api/commands";
  import type { GateDefinition, GateStatus, Presets } from "../../api/types";
  import Checkbox from "../../components/Checkbox.svelte";
  import Dialog from "../../components/Dialog.svelte";
  import ErrorText from "../../components/ErrorText.svelte";
  import NoCommands from "../../components/NoCommands.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import RuleEditor from "../../components/rules/RuleEditor.svelte";
  import RuleTrial from "../../components/rules/RuleTrial.svelte";
  import TextField from "../../components/TextField.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { broker } from "../../state/broker.svelte";
  import type { GateOffer } from "../../state/chain/runs";
  import { fieldError, Mutation } from "../../state/mutation.svelte";
  import { draftOfRule, finishedRules, rulesToSave } from "../../state/rules/draft";
  import { draftOf, dropsOAuthClient, dropsReview, secretsOf, tickedSecret, toDefinition } from "./draft";
  import MoreFields from "./MoreFields.svelte";
  import UpstreamFields from "./UpstreamFields.svelte";

  const SOURCES = [
    { value: "command", label: "MCP command" },
    { value: "mcp", label: "MCP URL" },
    { value: "http", label: "HTTP API" },
    { value: "flareinspect_mcp", label: "FlareInspect MCP" },
    { value: "flareinspect_http", label: "FlareInspect API" },
  ] as const;
  const sources = SOURCES.filter(
    ({ value }) => broker.takesCommands || (value !== "command" && value !== "flareinspect_mcp"),
  );
  const PRESET_NAMES = { flareinspect_mcp: "flareinspect", flareinspect_http: "flareinspect-api" };
  const PRESET_SECRETS: Record<string, string> = {
    cloudflare: "Cloudflare API token",
    dashboard: "Dashboard API key",
  };

  interface Props {
    gate: GateStatus | undefined;
    /** What a new gate starts from. */
    offer: GateOffer | undefined;
    presets: Presets;
    /** The fields of a definition that the broker understands. */
    understood: string[];
    /** `unreviewed`: nobody has said yet which of its tools are read-only. */
    onsaved: (name: string, unreviewed: boolean) => void;
    onclose: () => void;
  }

  const props: Props = $props();
  // svelte-ignore state_referenced_locally (a form starts from the gate as it was when opened)
  const { gate, offer, presets, understood, onsaved, onclose } = props;
  const mutation = new Mutation();
  const forNewGates: Partial<GateDefinition> = {
    ask: true,
    keep_requests: broker.defaultKeepRequests ?? undefined,
    sessions: understood.includes("sessions") ? "own" : undefined,
  };
  const BLANK: GateDefinition = { kind: "mcp", ask: false, trust_unsigned: false };
  /** The stored gate that a save replaces. */
  let shown = $state.raw(gate);
  const own = $state({
    name: gate?.name ?? offer?.name ?? "",
    draft: draftOf(gate ?? { ...BLANK, ...forNewGates, ...(offer && { kind: "http", url: offer.url }) }),
  });
  if (!gate && !offer && !broker.takesCommands) own.draft.upstream = "mcp";
  const presetOf = (key: keyof Presets): GateDefinition =>
    understood.includes("token_routes") ? presets[key] : { ...presets[key], token_routes: undefined };
  const fromPreset = (key: keyof Presets) => ({
    name: PRESET_NAMES[key],
    draft: draftOf({ ...presetOf(key), ...forNewGates }),
  });
  const presetForms = $state({
    flareinspect_mcp: fromPreset("flareinspect_mcp"),
    flareinspect_http: fromPreset("flareinspect_http"),
  });
  let rules = $state((gate?.rules ?? []).map(draftOfRule));
  let preset = $state<keyof Presets>();
  /** Values for secrets that the gate refers to and the vault lacks. */
  const supplied = $state<Record<string, string>>({});

  const form = $derived(preset ? presetForms[preset] : own);
  const stored = $derived(broker.secrets.map((secret) => secret.name));
  const missing = $derived(secretsOf(form.draft).filter((name) => !stored.includes(name)));
  const newest = $derived(broker.gate(shown?.name));
  const isMoved = $derived(!!shown && dropsReview(form.draft, shown));

  function choose(source: (typeof SOURCES)[number]["value"]) {
    preset = undefined;
    if (source === "flareinspect_mcp" || source === "flareinspect_http") preset = source;
    else own.draft.upstream = source;
  }

  function startAgain() {
    if (!newest) return;
    [shown, own.draft] = [newest, draftOf(newest)];
    rules = (newest.rules ?? []).map(draftOfRule);
    mutation.clearError();
  }

  async function save() {
    const name = form.name.trim();
    const replaced = name === shown?.name ? shown : undefined;
    if (!replaced && broker.gate(name)) throw fieldError("name", `There is already a gate named ${name}.`);
    if (preset === "flareinspect_mcp" && !form.draft.cwd.trim())
      throw fieldError("folder", "Give the folder that holds FlareInspect.");
    const saved = await saveGateForm({
      name,
      shown: replaced ? { version: replaced.version ?? null } : null,
      definition: {
        ...toDefinition(form.draft, preset ? presetOf(preset) : (replaced ?? BLANK)),
        ...(understood.includes("rules") && { rules: await rulesToSave(rules) }),
      },
      also_secret: tickedSecret(form.draft),
      supplied: missing.flatMap((secret) => {
        const value = supplied[secret]?.trim();
        return value ? [[secret, value] satisfies [string, string]] : [];
      }),
    });
    const { kind, read_only, needs_review } = saved.gate;
    if (!saved.secret_error) return onsaved(name, kind === "mcp" && (!read_only || needs_review || isMoved));
    // The next try replaces what this one saved.
    shown = saved.gate;
    throw saved.secret_error;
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
  {#if offer}
    <div class="note amber stack tight">
      <p>
        The agent chose <code><Untrusted text={offer.url} /></code>. Give it a key only if you know that host.
      </p>
      <p>
        To use the gate, start the run again with
        <code>--scope 'read:gate/<Untrusted text={form.name.trim() || "NAME"} />:*'</code>.
      </p>
    </div>
  {/if}
  {#if !gate}
    <RadioGroup
      label="In front of"
      options={sources}
      bind:value={() => preset ?? own.draft.upstream, choose}
    />
    <NoCommands consequence="An MCP command cannot be added from here." />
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
    <UpstreamFields {mutation} {understood} bind:draft={own.draft} />
  {/if}
  {#if isMoved}
    <ErrorText
      warning
      message="This is another server, so all its tools count as changes until you review them."
    />
  {/if}
  {#if shown && dropsOAuthClient(form.draft, shown)}
    <ErrorText warning message="The gate's OAuth client is for the old URL, and will be dropped." />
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
    {#key shown}
      <MoreFields {mutation} {understood} bind:draft={own.draft} />
    {/key}
  {/if}
  {#if understood.includes("rules")}
    <RuleEditor
      {mutation}
      gate={shown?.name ?? ""}
      none="None. A rule here binds every caller."
      bind:drafts={rules}
    />
    {#if shown && JSON.stringify(finishedRules(rules)) !== JSON.stringify(shown.rules ?? [])}
      <RuleTrial trial={{ rules: finishedRules(rules), gate: shown.name }} />
    {/if}
  {/if}
  {#snippet actions()}
    <button type="button" class="button" onclick={onclose}>Cancel</button>
    {#if mutation.error && newest?.version !== shown?.version}
      <button type="button" class="button" onclick={startAgain}>Load the newer version</button>
    {/if}
    <button type="submit" class="button primary">{gate ? "Save gate" : "Add gate"}</button>
  {/snippet}
</Dialog>
