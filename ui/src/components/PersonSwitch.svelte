<!-- @component A member's own switch. -->
<script lang="ts">
  import { setPersonRemediation } from "../api/commands";
  import type { Person } from "../api/types";
  import { broker } from "../state/broker.svelte";
  import { Mutation } from "../state/mutation.svelte";
  import { switchFailure } from "../state/remediation.svelte";
  import { isOn } from "../state/switches";
  import { now } from "../text/clock";
  import { deadline } from "../text/time";
  import Switch from "./Switch.svelte";
  import Toast from "./Toast.svelte";
  import Untrusted from "./Untrusted.svelte";

  const { person }: { person: Person } = $props();
  const mutation = new Mutation();
  const own = $derived(person.remediation ?? { enabled: false });
  const on = $derived(isOn(own, now));
  const isYours = $derived(person.id === broker.you?.id);
  const hints = $derived([
    `${isYours ? "Your" : "Their"} agents edit only while this and remediation are both on`,
    on && own.gates && `On only for ${own.gates.join(", ")}`,
    on && own.until && `Turns off at ${deadline(own.until)}`,
  ]);
  const turn = () =>
    mutation.run(() => setPersonRemediation(person.name, { enabled: !on, for_seconds: null }));
</script>

<Switch
  label={isYours ? "Your switch" : `The switch of ${person.name}`}
  text={isYours ? `Yours ${on ? "on" : "off"}` : on ? "On" : "Off"}
  width={isYours ? 62 : 24}
  {on}
  isIdle={!broker.isRemediationOn}
  title={hints.filter(Boolean).join(". ")}
  onclick={turn}
/>
{#if mutation.error}
  <Toast tone="red" ondismiss={() => mutation.clearError()}>
    <p><Untrusted text={switchFailure(mutation.error)} /></p>
  </Toast>
{/if}
