<!-- @component A short status label, coloured by its tone. -->
<script lang="ts" module>
  import { lookUp } from "../text/labels";
  import { visible } from "../text/visible";

  export interface BadgeProps {
    tone: "plain" | "good" | "warning" | "bad";
    text: string;
  }

  /** The badge for a state. An unknown state is shown as it is, in no colour. */
  export function badgeFor(badges: Readonly<Record<string, BadgeProps>>, state: string): BadgeProps {
    return lookUp(badges, state) ?? { tone: "plain", text: visible(state) };
  }
</script>

<script lang="ts">
  const { tone, text }: BadgeProps = $props();
</script>

<span class={tone}>{text}</span>

<style>
  span {
    flex: none;
    padding: 0 8px;
    border-radius: 10px;
    background: var(--sunken);
    font-size: 11.5px;
    font-weight: 600;
    line-height: 20px;
    white-space: nowrap;
  }

  .plain {
    color: var(--muted);
  }

  .good {
    background: var(--green-wash);
  }

  .warning {
    background: var(--amber-wash);
    color: var(--amber);
  }

  .bad {
    background: var(--red-wash);
  }
</style>
