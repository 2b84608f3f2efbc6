// Positions the chain's cards. Sizes are computed, not measured, so only visible cards need elements.

import type { Tree } from "../tree";
import { type CardContent, contentOf } from "./content";
import type { Item } from "./items";

const MARGIN = 16;
export const COLUMN_GAP = 28;
export const SCOPE_LINES = 4;
export const RULES_SHOWN = 2;
const CARD = { frame: 42, scope: 22, rule: 35, note: 18, gap: 14, chainGap: 30, top: 6, anchor: 20 };
const ROW_HEIGHT = 34;
const CORNER = 8;
/** These go in the agents' column, even with no launch token above. */
const HANDED_OVER = ["edit_token", "approval", "grant", "storage_token"];

export interface Box {
  item: Item;
  content: CardContent;
  parent: Box | undefined;
  column: number;
  x: number;
  y: number;
  width: number;
  height: number;
}

export interface Layout {
  /** In the items' order, which is also top to bottom. */
  boxes: Box[];
  columns: number;
  /** The columns that hold more than refusals and run tokens. */
  held: Set<number>;
  withRunTokens: Set<number>;
  width: number;
  height: number;
}

/** People have the first column, if there are any. */
export const appColumn = (tree: Tree) => Number(tree.hasPeople);

/** A card is level with its first child, and below all descendants of its earlier siblings. */
export function layOutGraph(items: Item[], tree: Tree, cardWidth: number): Layout {
  const boxes = new Map<Item | undefined, Box>();
  const bottoms: number[] = [];
  const apps = appColumn(tree);
  const held = new Set([0, apps, apps + 1]);
  const withRunTokens = new Set<number>();
  for (const item of items) {
    const parent = boxes.get(item.parent);
    const next = parent ? parent.column + 1 : 0;
    const column = HANDED_OVER.includes(kindOf(item)) ? Math.max(next, apps + 2) : next;
    let clear = 0;
    for (let right = next; right < bottoms.length; right++) clear = Math.max(clear, bottoms[right] ?? 0);
    const gap = parent ? CARD.gap : CARD.chainGap;
    const y = item.position === 1 ? (parent?.y ?? CARD.top) : clear + gap;
    const content = contentOf(item, tree);
    const height =
      CARD.frame +
      Math.min(content.scopes.length, SCOPE_LINES) * CARD.scope +
      Math.min(content.rules.length, RULES_SHOWN) * CARD.rule +
      (content.notes.length + (content.hosts?.length ?? 0) + Number(content.rules.length > RULES_SHOWN)) *
        CARD.note;
    const x = MARGIN + column * (cardWidth + COLUMN_GAP);
    boxes.set(item, { item, content, parent, column, x, y, width: cardWidth, height });
    if (kindOf(item) === "run_token") withRunTokens.add(column);
    else if (item.type !== "refusal") held.add(column);
    for (let passed = next; passed <= column; passed++) bottoms[passed] = y + height;
  }
  const columns = bottoms.length;
  const width = 2 * MARGIN + columns * (cardWidth + COLUMN_GAP) - COLUMN_GAP;
  return {
    boxes: [...boxes.values()],
    columns,
    held,
    withRunTokens,
    width,
    height: Math.max(0, ...bottoms) + MARGIN,
  };
}

export function layOutOutline(items: Item[], tree: Tree, viewWidth: number): Layout {
  const row = { parent: undefined, column: 0, x: MARGIN, width: viewWidth - 2 * MARGIN, height: ROW_HEIGHT };
  const boxes = items.map((item, index) => ({
    ...row,
    item,
    content: contentOf(item, tree),
    y: MARGIN + index * ROW_HEIGHT,
  }));
  return {
    boxes,
    columns: 0,
    held: new Set(),
    withRunTokens: new Set(),
    width: 0,
    height: 2 * MARGIN + items.length * ROW_HEIGHT,
  };
}

export function boxesWithin({ boxes }: Layout, top: number, bottom: number): Box[] {
  return boxes.filter((box) => box.y + box.height > top && box.y < bottom);
}

/** The boxes whose edges cross a range. Siblings share a vertical line, so one below the range is enough. */
export function edgesWithin({ boxes }: Layout, top: number, bottom: number): Box[] {
  const trunks = new Set<Box>();
  return boxes.filter(({ parent, y, height }) => {
    if (!parent || parent.y > bottom || y + height < top || trunks.has(parent)) return false;
    if (y > bottom) trunks.add(parent);
    return true;
  });
}

/** An SVG path from the parent's title to the box's. */
export function edgePath({ parent, x, y }: Box): string {
  if (!parent) return "";
  const start = `M${parent.x + parent.width} ${parent.y + CARD.anchor}`;
  if (y === parent.y) return `${start}H${x}`;
  const trunk = parent.x + parent.width + COLUMN_GAP / 2;
  const down = `H${trunk - CORNER}q${CORNER} 0 ${CORNER} ${CORNER}V${y + CARD.anchor - CORNER}`;
  return `${start}${down}q0 ${CORNER} ${CORNER} ${CORNER}H${x}`;
}

function kindOf(item: Item): string {
  const node = item.type === "fold" ? item.first : item.type === "node" ? item.node : undefined;
  return node?.credential.kind ?? "";
}
