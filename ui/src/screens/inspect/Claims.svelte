<!-- @component A JWT's claims and header. -->
<script lang="ts">
  import ClampedText from "../../components/ClampedText.svelte";
  import Untrusted from "../../components/Untrusted.svelte";
  import { day, timeOfDay } from "../../text/time";

  const TIMES = ["exp", "iat", "nbf"];
  const { header, claims }: { header: unknown; claims: unknown } = $props();

  function written(name: string, value: unknown): string {
    const time = TIMES.includes(name) && typeof value === "number" && new Date(value * 1000).toJSON();
    return time ? `${value}  (${day(time)}, ${timeOfDay(time)})` : JSON.stringify(value);
  }
</script>

{#if claims}
  <section class="panel stack" aria-label="Claims">
    {#each Object.entries({ Claims: claims, Header: header }) as [title, fields] (title)}
      <h2 class="caption">{title}</h2>
      <dl class="facts">
        {#each Object.entries(fields ?? {}) as [name, value] (name)}
          <dt class="mono"><Untrusted text={name} /></dt>
          <dd><ClampedText text={written(name, value)} lines={4} /></dd>
        {/each}
      </dl>
    {/each}
  </section>
{/if}

<style>
  dl {
    grid-template-columns: 130px minmax(0, 1fr);
    align-items: start;
    gap: 3px 14px;
    overflow-wrap: anywhere;
  }
</style>
