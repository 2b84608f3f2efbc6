import { view } from "../chain/view.svelte";

export const navigation = $state<{ screen: "chain" | "requests" | "gates" | "storage" | "apps" }>({
  screen: "chain",
});

export function showInChain(id: string): void {
  navigation.screen = "chain";
  view.search = "";
  view.selectedId = id;
}
