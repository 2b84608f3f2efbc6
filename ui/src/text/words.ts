// Formats numbers and counts, and splits typed lists.

const FIGURE = new Intl.NumberFormat("en");

export function formatNumber(amount: number): string {
  return amount < 1000 ? String(amount) : FIGURE.format(amount);
}

export function count(amount: number, noun: string): string {
  return `${formatNumber(amount)} ${noun}${amount === 1 ? "" : "s"}`;
}

export function times(amount: number): string {
  return ["never", "once", "twice"][amount] ?? `${formatNumber(amount)} times`;
}

export function capitalize(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

export function lines(text: string): string[] {
  return text
    .split("\n")
    .map((line) => line.trim())
    .filter(Boolean);
}

/** The words of a list that is parted by commas or spaces. */
export function list(text: string): string[] {
  return text.split(/[\s,]+/).filter(Boolean);
}
