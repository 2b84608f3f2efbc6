<!-- @component Creates an edit token, and can turn the switch on for as long. -->
<script lang="ts">
  import { createEditToken } from "../../api/commands";
  import type { HeldSecret } from "../../api/types";
  import Dialog from "../../components/Dialog.svelte";
  import RadioGroup from "../../components/RadioGroup.svelte";
  import Select from "../../components/Select.svelte";
  import TextField from "../../components/TextField.svelte";
  import { broker } from "../../state/broker.svelte";
  import { Mutation } from "../../state/mutation.svelte";
  import { remediationSwitch } from "../../state/remediation.svelte";
  import { countdown, duration } from "../../text/time";
  import EditTokenCopied from "./EditTokenCopied.svelte";
  import ToolPicker from "./ToolPicker.svelte";
  import { FIRST_GATE } from "./tools";

  const DURATIONS = [
    { value: "one call", label: "One call" },
    { value: 300, label: "5 min" },
    { value: 900, label: "15 min" },
    { value: 3600, label: "1 hour" },
    { value: "other", label: "Other" },
  ] as const;

  const { url, onclose }: { url: string; onclose: () => void } = $props();
  const mutation = new Mutation();
  /** A defined gate's name, or empty for the one that is typed. */
  let picked = $state(broker.gates[0]?.name ?? "");
  let typed = $state(FIRST_GATE);
  let tools = $state<string[] | null>(null);
  let lifetime = $state<(typeof DURATIONS)[number]["value"]>(900);
  let minutes = $state("30");
  let alsoSwitchOn = $state(true);
  let held = $state.raw<HeldSecret>();

  const gate = $derived(picked || typed.trim());
  const gates = $derived([
    ...broker.gates.map(({ name }) => ({ value: name, label: name })),
    { value: "", label: "Another name…" },
  ]);
  const left = $derived(broker.remediationLeftAt(gate));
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
    const made = await createEditToken({
      gate,
      tools,
      ttl: seconds,
      max_uses: lifetime === "one call" ? 1 : null,
      read_only: false,
    });
    try {
      // After the token is made, so that a refused form leaves the switch alone.
      if (alsoSwitchOn && left === 0) {
        if (otherGates.length > 0) await remediationSwitch.setGates([...otherGates, gate]);
        else await remediationSwitch.set({ enabled: true, for_seconds: seconds });
      }
    } finally {
      held = made;
    }
  }
</script>

{#if held}
  <EditTokenCopied {held} {tools} {url} switchError={mutation.error} {onclose} />
{:else}
  <Dialog
    title="Hand over an edit token"
    lead="The agent gets this token, never the key behind the gate."
    {mutation}
    onsubmit={() => mutation.run(create)}
    {onclose}
  >
    {#if broker.gates.length > 0}
      <Select label="Gate" options={gates} bind:value={picked} />
    {/if}
    {#if !picked}
      <TextField
        label={broker.gates.length > 0 ? "Name" : "Gate"}
        mono
        error={mutation.messageFor("gate")}
        bind:value={typed}
      />
    {/if}
    <ToolPicker {gate} error={mutation.messageFor("tools")} onpick={(some) => (tools = some)} />
    <RadioGroup label="For" options={DURATIONS} bind:value={lifetime} />
    {#if lifetime === "other"}
      <TextField label="Minutes" inputmode="numeric" error={minutesError} bind:value={minutes} />
    {/if}
    {#if left === 0}
      <div class="note amber stack tight">
        <p>Remediation is off{otherGates.length > 0 ? " for this gate" : ""}, so the token would be refused.</p>
        <label class="row">
          <input type="checkbox" bind:checked={alsoSwitchOn}>
          {#if otherGates.length > 0}
            <strong>Turn remediation on for this gate too</strong>
          {:else}
            <strong>Turn remediation on for the same {seconds ? duration(seconds) : "time"}</strong>
          {/if}
        </label>
      </div>
    {:else if seconds && left < (seconds - 60) * 1000}
      <p class="note figures">
        Remediation turns off in {countdown(left)}. From then on the token is refused.
      </p>
    {/if}
    {#snippet actions()}
      <button type="button" class="button" onclick={onclose}>Cancel</button>
      <button type="submit" class="button primary" data-first>Create and copy</button>
    {/snippet}
  </Dialog>
{/if}
