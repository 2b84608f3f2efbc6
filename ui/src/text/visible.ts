// Makes untrusted text safe to read.

// Joiners and variation selectors are how emoji are spelled, so there they are left alone.
const EMOJI = String.raw`\p{Extended_Pictographic}(?:\uFE0F|\p{Emoji_Modifier})?`;
const UNSEEN = String.raw`[\p{Cc}\p{Cf}\p{Z}\p{Default_Ignorable_Code_Point}\u2800]`;
const PATTERN = new RegExp(String.raw`${EMOJI}(?:\u200D${EMOJI})*|(?! )(${UNSEEN})`, "gu");

/** Spells out every character that would hide or reorder text, such as `⟨U+202E⟩`. */
export function visible(text: string): string {
  return text.replace(PATTERN, (match, unseen: string | undefined) => {
    const point = unseen?.codePointAt(0);
    return point === undefined ? match : `⟨U+${point.toString(16).toUpperCase().padStart(4, "0")}⟩`;
  });
}
