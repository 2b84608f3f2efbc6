<!-- @component The page's line icons. -->
<script lang="ts" module>
  const PATHS = {
    activity: "M1.5 8h3l2-5.5 3 11 2-5.5h3",
    apps: "M2.5 2.5h4.5v4.5H2.5zM9 2.5h4.5v4.5H9zM2.5 9h4.5v4.5H2.5zM9 9h4.5v4.5H9z",
    calls: "M2 5h11M10.5 2.5 13 5l-2.5 2.5M14 11H3M5.5 8.5 3 11l2.5 2.5",
    chain: "M1.5 2.5h4v4h-4zM10.5 2.5h4v4h-4zM10.5 9.5h4v4h-4zM5.5 4.5h5M8 4.5v7h2.5",
    check: "m3 8.5 3.5 3.5L13 4.5",
    close: "m4 4 8 8M12 4l-8 8",
    down: "m4.5 6.5 3.5 3.5 3.5-3.5",
    gates: "M3 14V2.5M13 14V2.5M3 5h10M3 11.5h10M3 5l10 6.5",
    inspect: "M1.5 8S4 3.5 8 3.5 14.5 8 14.5 8 12 12.5 8 12.5 1.5 8 1.5 8zM10 8a2 2 0 1 1-4 0 2 2 0 0 1 4 0z",
    keys: "M8 10.5a3 3 0 1 1-6 0 3 3 0 0 1 6 0zm-.9-2.1L13 2.5M11.5 4 14 6.5M9.5 6 11 7.5",
    people:
      "M8.5 5a2.5 2.5 0 1 1-5 0 2.5 2.5 0 0 1 5 0zM1.5 13.5a4.5 4 0 0 1 9 0M10.5 2.7a2.5 2.5 0 0 1 0 4.6M12 9.8a4.5 4 0 0 1 2.5 3.7",
    requests: "M4 11V7a4 4 0 0 1 8 0v4l1.5 1.5h-11zM6.8 14.5h2.4M8 3V1.8",
    search: "M11.5 7a4.5 4.5 0 1 1-9 0 4.5 4.5 0 0 1 9 0zm-1 3.5 3 3",
    settings:
      "M2 4.5h7.5M13 4.5h1M2 11.5h1M6.5 11.5H14M13 4.5a1.75 1.75 0 1 1-3.5 0 1.75 1.75 0 0 1 3.5 0zM6.5 11.5a1.75 1.75 0 1 1-3.5 0 1.75 1.75 0 0 1 3.5 0z",
    storage:
      "M2.5 4c0-1 2.5-2 5.5-2s5.5 1 5.5 2-2.5 2-5.5 2-5.5-1-5.5-2zm0 0L4 12.5c.2.9 1.9 1.5 4 1.5s3.8-.6 4-1.5L13.5 4",
    warning: "M8 2 1.5 13.5h13zM8 6.5v3M8 11.5v.01",
  };
</script>

<script lang="ts">
  const { name }: { name: keyof typeof PATHS } = $props();
</script>

<svg viewBox="0 0 16 16" aria-hidden="true"><path d={PATHS[name]} /></svg>

<style>
  svg {
    flex: none;
    width: 16px;
    height: 16px;
    fill: none;
    stroke: currentColor;
    stroke-width: 1.5;
    stroke-linecap: round;
    stroke-linejoin: round;
  }
</style>
