<!-- @component A short status label, coloured by its tone. -->
<script lang="ts" module>
  export interface BadgeProps {
    tone: "plain" | "good" | "warning" | "bad";
    text: string;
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
