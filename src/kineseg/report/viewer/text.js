// Times and numbers as text, and text that fits its room without being cut in a word.

/** Write seconds as m:ss, or as h:mm:ss from an hour on, with some decimals. */
export function formatTime(seconds, decimals = 0) {
  const rounded = Number(seconds.toFixed(decimals));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded % 60).toFixed(decimals).padStart(decimals ? decimals + 3 : 2, "0");
  if (minutes < 60) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

/** Write a value with the digits that matter on a scale of this range. */
export function formatValue(value, range) {
  const decimals = 2 - Math.floor(Math.log10(range));
  if (decimals > 5 || Math.abs(value) >= 1e6) return value.toExponential(1);
  return String(Number(value.toFixed(Math.max(decimals, 0))));
}

/** Return as many whole words as fit a width in pixels, with "…" for the rest; "" if none does. */
export function fitWords(context, text, width) {
  const words = text.split(" ");
  for (let count = words.length; count > 0; count--) {
    const shown = words.slice(0, count).join(" ") + (count < words.length ? " …" : "");
    if (context.measureText(shown).width <= width) return shown;
  }
  return "";
}

/** Break text between words into lines of at most this width, unless a word alone is wider. */
export function wrapWords(context, text, width) {
  const lines = [];
  for (const word of text.split(" ")) {
    const longer = `${lines.at(-1)} ${word}`;
    if (lines.length && context.measureText(longer).width <= width) lines[lines.length - 1] = longer;
    else lines.push(word);
  }
  return lines;
}

/** Count things, as in "1 take" and "3 takes". */
export function plural(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
