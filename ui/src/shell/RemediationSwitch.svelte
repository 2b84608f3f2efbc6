<!-- @component The remediation switch in the header, how long it stays on, and for which gates. -->
<script lang="ts">
  import ErrorText from "../components/ErrorText.svelte";
  import Icon from "../components/Icon.svelte";
  import Menu from "../components/Menu.svelte";
  import Switch from "../components/Switch.svelte";
  import { broker } from "../state/broker.svelte";
  import { Mutation } from "../state/mutation.svelte";
  import { remediationSwitch, switchFailure } from "../state/remediation.svelte";
  import { endOf } from "../state/switches";
  import { timeLeft } from "../text/clock";
  import { duration } from "../text/time";
  import { count } from "../text/words";
  import RefusedBySwitch from "./RefusedBySwitch.svelte";

  const DURATIONS = [300, 900, 3600, 8 * 3600, null];
  const mutation = new Mutation();
  let onFor = $state<number | null>(900);
  const end = $derived(endOf(remediationSwitch.current));
  const on = $derived(broker.isRemediationOn);
  /** Undefined for every gate. */
  let chosenGates = $state.raw<string[]>();
  const gates = $derived(on ? remediationSwitch.current.gates : chosenGates);
  const gateNames = $derived(new Set([...broker.gates.map(({ name }) => name), ...(gates ?? [])]));

  const hints = $derived([
    on && gates && `On only for ${gates.join(", ")}`,
    on &&
      !broker.may.turnSwitchOn &&
      "This turns it off for everybody, and only an admin can turn it on again",
  ]);

  const describe = (seconds: number | null) => (seconds ? `for ${duration(seconds)}` : "until turned off");
  const turn = (enabled: boolean) =>
    mutation.run(() =>
      remediationSwitch.set(
        enabled ? { enabled, for_seconds: onFor, ...(gates && { gates }) } : { enabled, for_seconds: null },
      ),
    );

  const dismiss = () => (mutation.error = undefined);

  // The error is dropped when the broker reconnects, since the switch then shows its true state.
  $effect(() => {
    if (!broker.stale) dismiss();
  });

  // It works inside a dialog too, where the switch itself is out of reach.
  function turnOffOnShortcut(event: KeyboardEvent) {
    if (event.key !== "." || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    if (on) turn(false);
  }

  function choose(seconds: number | null) {
    onFor = seconds;
    if (on) turn(true);
  }

  function chooseGates(chosen: string[] | undefined) {
    chosenGates = chosen;
    if (on) mutation.run(() => remediationSwitch.setGates(chosen));
  }

  /** The last gate stays chosen: with none, the switch would be on for all. */
  function toggleGate(name: string) {
    const chosen = gates?.includes(name) ? gates.filter((other) => other !== name) : [...(gates ?? []), name];
    if (chosen.length > 0) chooseGates(chosen);
  }
</script>

<svelte:document onkeydown={turnOffOnShortcut} />

<!-- A member cannot read when the switch was last on, which is where the count starts. -->
{#if (!on || gates) && broker.may.seeOthers}
  {#key on && remediationSwitch.current}
    <RefusedBySwitch />
  {/key}
{/if}
<div class={["row remediation", { on }]}>
  <Switch
    label="Remediation"
    text={on && gates ? `On for ${count(gates.length, "gate")}` : `Remediation ${on ? "on" : "off"}`}
    width={100}
    {on}
    title={hints.filter(Boolean).join(". ") || undefined}
    disabled={!on && !broker.may.turnSwitchOn}
    onclick={() => turn(!on)}
  />
  {#if !broker.may.turnSwitchOn}
    <span class="row duration figures short">
      {#if !on}
        an admin turns it on
      {:else if end === Infinity}
        until turned off
      {:else}
        off in {timeLeft(end)}
      {/if}
    </span>
  {:else}
    <Menu opens="down">
      {#snippet label()}
        <span class="row duration figures">
          {#if !on}
            {onFor ? duration(onFor) : "no limit"}{gates ? `, ${count(gates.length, "gate")}` : ""}
          {:else if end === Infinity}
            until turned off
          {:else}
            off in {timeLeft(end)}
          {/if}
          <Icon name="down" />
        </span>
      {/snippet}
      {#snippet children(close)}
        <p class="caption">{on ? "From now, stay on" : "When turned on, stay on"}</p>
        {#each DURATIONS as seconds (seconds)}
          <button
            type="button"
            class="menu-item"
            aria-pressed={seconds === onFor}
            onclick={() => {
              choose(seconds);
              close();
            }}
          >
            {describe(seconds)}
          </button>
        {/each}
        {#if gateNames.size > 1 || gates}
          <p class="caption">For</p>
          <div class="gates">
            <button
              type="button"
              class="menu-item"
              aria-pressed={!gates}
              onclick={() => chooseGates(undefined)}
            >
              every gate
            </button>
            {#each gateNames as name (name)}
              {@const isChosen = gates?.includes(name) ?? false}
              <button
                type="button"
                class="menu-item row"
                aria-pressed={isChosen}
                onclick={() => toggleGate(name)}
              >
                <span class="one-line">{name}</span>
                {#if isChosen}
                  <span class="row push"><Icon name="check" /></span>
                {/if}
              </button>
            {/each}
          </div>
        {/if}
      {/snippet}
    </Menu>
  {/if}
  {#if mutation.error}
    <div class="note red row error">
      <ErrorText message={switchFailure(mutation.error)} />
      <button type="button" class="link" onclick={dismiss}>Dismiss</button>
    </div>
  {/if}
</div>

<style>
  .remediation {
    position: relative;
    flex: none;
    height: 32px;
    padding: 0 8px;
    border-radius: 16px;
    background: var(--sunken);
    white-space: nowrap;
  }

  /* Its width is fixed, or the switch would move as the time counts down. */
  .duration {
    justify-content: end;
    width: 150px;
    gap: 2px;
    color: var(--muted);
  }

  .short {
    width: 124px;
  }

  .on,
  .on .duration {
    background: var(--amber-wash);
    color: var(--amber);
  }

  .caption {
    padding: 4px 10px;
  }

  .gates {
    max-width: 260px;
    max-height: 240px;
    overflow-y: auto;
  }

  .gates .row {
    display: flex;
  }

  [aria-pressed="true"] {
    color: var(--accent);
    font-weight: 620;
  }

  .error {
    position: absolute;
    top: 40px;
    right: 0;
    z-index: 9;
    width: 340px;
    white-space: normal;
  }

  .link {
    flex: none;
  }
</style>
