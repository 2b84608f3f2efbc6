<script lang="ts">
  import { flip } from "../api/commands";
  import Fault from "../components/Fault.svelte";
  import Icon from "../components/Icon.svelte";
  import Menu from "../components/Menu.svelte";
  import { Attempt } from "../state/attempt.svelte";
  import { mirror } from "../state/mirror.svelte";
  import { timeLeft } from "../text/clock";
  import { duration } from "../text/time";

  const SPANS = [300, 900, 3600, 8 * 3600, null];
  const attempt = new Attempt();
  let span = $state<number | null>(900);
  const left = $derived(mirror.remediationLeft);
  const on = $derived(left > 0);

  const describe = (seconds: number | null) => (seconds ? `for ${duration(seconds)}` : "until turned off");
  const turn = (enabled: boolean) => attempt.run(() => flip(enabled, enabled ? span : null));

  const dismiss = () => (attempt.failure = undefined);

  // Once the broker is back, the switch itself tells where it stands.
  $effect(() => {
    if (!mirror.stale) dismiss();
  });

  // It works inside a dialog too, where the switch itself is out of reach.
  function turnOffOnShortcut(event: KeyboardEvent) {
    if (event.key !== "." || !(event.ctrlKey || event.metaKey)) return;
    event.preventDefault();
    if (on) turn(false);
  }

  function choose(seconds: number | null) {
    span = seconds;
    if (on) turn(true);
  }
</script>

<svelte:document onkeydown={turnOffOnShortcut} />

<div class={["row remediation", { on }]}>
  <button
    type="button"
    class="row"
    role="switch"
    aria-checked={on}
    aria-label="Remediation"
    onclick={() => turn(!on)}
  >
    <span class="track"></span>
    <strong>Remediation {on ? "on" : "off"}</strong>
  </button>
  <Menu opens="down">
    {#snippet label()}
      <span class="row span figures">
        {#if !on}
          {span ? duration(span) : "no limit"}
        {:else if left === Infinity}
          until turned off
        {:else}
          turns off in {timeLeft(left)}
        {/if}
        <Icon name="down" />
      </span>
    {/snippet}
    {#snippet children(shut)}
      <p class="caption">{on ? "From now, stay on" : "When turned on, stay on"}</p>
      {#each SPANS as seconds (seconds)}
        <button
          type="button"
          class="menu-item"
          aria-pressed={seconds === span}
          onclick={() => {
            choose(seconds);
            shut();
          }}
        >
          {describe(seconds)}
        </button>
      {/each}
    {/snippet}
  </Menu>
  {#if attempt.failure}
    <div class="note red row failure">
      <Fault message={`The switch did not move: ${attempt.failure.message}`} />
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

  [role="switch"] {
    border-radius: 12px;
  }

  .track {
    width: 32px;
    height: 18px;
    padding: 2px;
    border-radius: 9px;
    background: var(--muted);
  }

  .track::before {
    display: block;
    width: 14px;
    height: 14px;
    border-radius: 50%;
    background: var(--surface);
    content: "";
  }

  .span {
    gap: 2px;
    color: var(--muted);
  }

  .on,
  .on .span {
    background: var(--amber-wash);
    color: var(--amber);
  }

  .on .track {
    background: var(--amber);
  }

  .on .track::before {
    translate: 14px;
  }

  .caption {
    padding: 4px 10px;
  }

  [aria-pressed="true"] {
    color: var(--accent);
    font-weight: 620;
  }

  .failure {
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

  @media (prefers-reduced-motion: no-preference) {
    .track::before {
      transition: translate 0.12s;
    }
  }
</style>
