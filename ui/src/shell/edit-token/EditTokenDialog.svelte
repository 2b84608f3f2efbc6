<!-- @component Hand over: a grant to a connected client, or else an edit token. It can turn the switch on for as long. -->
<script lang="ts">
  import { untrack } from "svelte";
  import { addGateRules, createEditToken, createGrant } from "../../api/commands";
  import { asCommandError } from "../../api/errors";
  import type { HeldSecret, Rule } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import RuleEditor from "../../components/rules/RuleEditor.svelte";
  import RuleTrial from "../../components/rules/RuleTrial.svelte";
  import Select from "../../components/Select.svelte";
  import TextField from "../../components/TextField.svelte";
  import { editableGates } from "../../state/access";
  import { appLabel } from "../../state/apps";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { remediationSwitch, switchFailure } from "../../state/remediation.svelte";
  import { finishedRules, type RuleDraft, rulesToSave } from "../../state/rules/draft";
  import { untilTurnedOn } from "../../state/switches";
  import { now, timeLeft } from "../../text/clock";
  import { duration } from "../../text/time";
  import EditTokenCopied from "./EditTokenCopied.svelte";
  import GrantMade from "./GrantMade.svelte";
  import { recipientsAt } from "./recipients";
  import ToolPicker from "./ToolPicker.svelte";
  import { FIRST_GATE } from "./tools";

  const DURATIONS = [
    { value: "one call", label: "One call" },
    { value: 300, label: "5 min" },
    { value: 900, label: "15 min" },
    { value: 3600, label: "1 hour" },
    { value: "other", label: "Other" },
  ] as const;
  const CLIPBOARD = { value: "", label: "The clipboard, as an edit token" };

  const { url, onclose }: { url: string; onclose: () => void } = $props();
  const mutation = new Mutation();
  const limitedTo = editableGates(broker.you);
  const names = $derived(limitedTo ?? broker.gates.map(({ name }) => name));
  // svelte-ignore state_referenced_locally (a starting point: one of `names`, or empty for the name that is typed)
  let picked = $state(names[0] ?? "");
  let typed = $state(FIRST_GATE);
  let tools = $state<string[] | null>(null);
  let lifetime = $state<(typeof DURATIONS)[number]["value"]>(900);
  let minutes = $state("30");
  let alsoSwitchOn = $state(true);
  let drafts = $state<RuleDraft[]>([]);
  let alsoOnGate = $state(false);
  /** Who gets a grant. Empty for a token on the clipboard. */
  let to = $state("");
  let made = $state.raw<{ held: HeldSecret } | { grantId: string }>();
  let failure = $state<string>();

  const gate = $derived(picked || typed.trim());
  const gates = $derived([
    ...names.map((name) => ({ value: name, label: name })),
    ...(limitedTo ? [] : [{ value: "", label: "Another name…" }]),
  ]);
  // A gate's recipients are listed once, so that the choice cannot pass to another while the form is open.
  const recipients = $derived.by(() => {
    const name = gate;
    return untrack(() =>
      broker.understands("NewGrant.to") ? recipientsAt(name, broker.apps, broker.tree, appLabel) : [],
    );
  });
  $effect.pre(() => {
    to = recipients[0]?.value ?? "";
  });
  const recipient = $derived(recipients.find(({ value }) => value === to));
  const takesRules = $derived(broker.understands(to ? "NewGrant.rules" : "NewEditToken.rules"));
  const nevers = $derived(drafts.filter(({ test }) => test === "never"));
  const canPutOnGate = $derived(broker.maySaveGate(gate) && broker.understands("GateDefinition.rules"));
  const forGate = (rules: Rule[]) => (alsoOnGate && canPutOnGate ? rules.filter((rule) => rule.never) : []);
  const trial = $derived.by(() => {
    const rules = finishedRules(drafts);
    if (!recipient) return { rules, gate };
    // An agent reads by its own scopes, and not by the grant.
    const ofEdits = rules.flatMap((rule): Rule[] =>
      rule.calls === "read" ? [] : [{ ...rule, calls: "edit" }],
    );
    return { rules: ofEdits, gate, ...(recipient.isApp ? { app_id: to } : { node_id: to }) };
  });
  const whose = $derived(to ? broker.personAbove(to) : broker.you);
  const off = $derived(broker.whyOff(gate, whose));
  const switchEnd = $derived(broker.remediationEndAt(gate, whose));
  const offersSwitch = $derived(broker.may.turnSwitchOn && broker.remediationEndAt(gate) === 0);
  const otherGates = $derived(broker.remediationGates ?? []);
  const seconds = $derived.by(() => {
    if (lifetime !== "other") return broker.lifetime(lifetime === "one call" ? 900 : lifetime);
    return /^[1-9]\d{0,5}$/.test(minutes.trim()) ? Number(minutes) * 60 : undefined;
  });
  const minutesError = $derived.by(() => {
    if (seconds === undefined) return "Give a whole number of minutes, such as 30.";
    const longest = broker.lifetime(seconds);
    return longest < seconds ? `No token of this broker lasts longer than ${duration(longest)}.` : undefined;
  });

  async function create() {
    if (seconds === undefined || minutesError) return;
    const rules = await rulesToSave(drafts);
    const form = { gate, tools, ttl: seconds, max_uses: lifetime === "one call" ? 1 : null, rules };
    const result = to
      ? { grantId: (await createGrant({ ...form, to })).id }
      : { held: await createEditToken({ ...form, read_only: false }) };
    // Only now, so that a refused form leaves the gate and the switch alone.
    failure = (await putOnGate(forGate(rules))) ?? (await switchOn(seconds));
    made = result;
  }

  /** Returns what went wrong, if anything. So does `switchOn`. */
  async function putOnGate(rules: Rule[]): Promise<string | undefined> {
    try {
      if (rules.length > 0) await addGateRules(gate, rules);
    } catch (thrown) {
      return `The rule may not be on the gate, so the switch was left alone: ${asCommandError(thrown).message}`;
    }
  }

  async function switchOn(seconds: number): Promise<string | undefined> {
    if (!alsoSwitchOn || !offersSwitch) return;
    try {
      if (otherGates.length > 0) await remediationSwitch.setGates([...otherGates, gate]);
      else await remediationSwitch.set({ enabled: true, for_seconds: seconds });
    } catch (thrown) {
      return switchFailure(asCommandError(thrown));
    }
  }
</script>

{#if made && "held" in made}
  <EditTokenCopied held={made.held} {tools} {url} {failure} {onclose} />
{:else if made}
  <GrantMade id={made.grantId} {tools} {failure} {onclose} />
{:else}
  <Dialog
    wide
    title="Hand over"
    lead={to
      ? "A grant lets it edit with the credential that it has, so no token enters its chat."
      : "The agent gets an edit token, never the key behind the gate."}
    {mutation}
    onsubmit={() => mutation.run(create)}
    {onclose}
  >
    {#if names.length > 0}
      <div class="pair">
        <Select label="Gate" options={gates} bind:value={picked} />
        <Select label="To" options={[...recipients, CLIPBOARD]} bind:value={to} />
      </div>
    {/if}
    {#if !picked}
      <TextField
        label={names.length > 0 ? "Name" : "Gate"}
        mono
        error={mutation.messageFor("gate")}
        bind:value={typed}
      />
    {/if}
    {#if names.length === 0 && recipients.length > 0}
      <Select label="To" options={[...recipients, CLIPBOARD]} bind:value={to} />
    {/if}
    <ToolPicker {gate} error={mutation.messageFor("tools")} onpick={(some) => (tools = some)} />
    <RadioGroup label="For" options={DURATIONS} bind:value={lifetime} />
    {#if lifetime === "other"}
      <TextField label="Minutes" inputmode="numeric" error={minutesError} bind:value={minutes} />
    {/if}
    {#if offersSwitch}
      <div class="note amber stack tight">
        <p>
          Remediation is off{otherGates.length > 0 ? " for this gate" : ""}, so the
          {to ? "grant" : "token"} would be refused.
        </p>
        <label class="row">
          <input type="checkbox" bind:checked={alsoSwitchOn}>
          <strong>
            Turn remediation on for
            {otherGates.length > 0 ? "this gate too" : `the same ${seconds ? duration(seconds) : "time"}`}
          </strong>
        </label>
      </div>
    {:else if off}
      <p class="note amber">{off.cause}, so the {to ? "grant" : "token"} is refused {untilTurnedOn(off)}.</p>
    {:else if seconds && switchEnd - now() < (seconds - 60) * 1000}
      <p class="note figures">
        Remediation turns off in {timeLeft(switchEnd)}. From then on the {to ? "grant" : "token"} is refused.
      </p>
    {/if}
    {#if takesRules}
      <RuleEditor
        {mutation}
        {gate}
        among={tools}
        calls="edit"
        none={whose?.rules
          ? `None, beyond those of ${whose.name}.`
          : "None. It may pass any arguments that the gate takes."}
        bind:drafts
      />
    {/if}
    {#if nevers.length > 0}
      <div class="note amber stack tight">
        <p>
          {to
            ? "A grant's rules bind only the edits that use it."
            : "This rule binds only calls with this token."}
          A “never” belongs on the gate, where it binds every caller.
          {nevers.some(({ calls }) => calls === "edit") ? "To stop reads too, apply it to any call." : ""}
        </p>
        {#if canPutOnGate}
          <label class="row">
            <input type="checkbox" bind:checked={alsoOnGate}>
            <strong>Put it on the gate too, until I remove it</strong>
          </label>
        {/if}
      </div>
    {/if}
    <RuleTrial {trial} />
    <RuleTrial label="On the gate's record" trial={{ rules: forGate(finishedRules(drafts)), gate }} />
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary" data-first>{to ? "Grant" : "Create and copy"}</button>
    {/snippet}
  </Dialog>
{/if}
