"use strict";

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  element.textContent = text;
  return element;
}

const grouped = (number) => number.toLocaleString("en");
const upTo = (count) => Array.from({ length: count }, (_, k) => k);

// Without case or accents. Some letters with a stroke do not decompose, so they are listed.
const PLAIN = { ß: "ss", æ: "ae", œ: "oe", ø: "o", ł: "l", đ: "d", ð: "d", ħ: "h", ı: "i", ς: "σ" };
const fold = (text) => text.normalize("NFKD").toLowerCase().replace(/\p{M}|[\u2068\u2069]/gu, "")
  .replace(/[ßæœøłđðħıς]/g, (letter) => PLAIN[letter]);

// The first figure in a cell, such as "−€1,200" or "at most 5". NaN if it has none.
function numberIn(text) {
  const found = /([-−]?)[^\d\s]*(\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?)/.exec(text);
  if (!found) return text === "unlimited" ? Infinity : NaN;
  return (found[1] ? -1 : 1) * found[2].replaceAll(",", "");
}

// The columns of store.py. Each is read at its first use, so a page of any size opens at once.
function stored(read) {
  const known = [];
  return (k) => known[k] ??= read(JSON.parse(document.getElementById(`column-${k}`).textContent));
}
const texts = stored((lines) => lines.split("\n"));
const folded = stored((lines) => fold(lines).split("\n"));

// What each search box finds: its words, and a function from a map's layer to the rows to mark.
const searches = new Map();
function announce(box, rowsOf) {
  if (box.value.trim()) searches.set(box, { words: box.value.trim(), rowsOf });
  else searches.delete(box);
  document.dispatchEvent(new Event("searched"));
}
