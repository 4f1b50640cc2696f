"use strict";

const PRINTED = 1000; // a table of more rows prints those that it shows, and says so
const PAPER = 1000; // the pixels across a printed table

// Sorts these places by their cells, with the empty ones last.
function sortBy(places, cells, isText, sign) {
  if (!isText) {
    const values = Float64Array.from(cells, numberIn);
    return places.sort((a, b) => isNaN(values[a]) - isNaN(values[b]) || sign * (values[a] - values[b]) || 0);
  }
  const quick = (a, b) => (a > b) - (a < b);
  const compare = cells.length > 1e5 ? quick : new Intl.Collator("en", { numeric: true }).compare;
  return places.sort((a, b) => !cells[a] - !cells[b] || sign * compare(cells[a], cells[b]));
}

// Each heading becomes a button. Its presses sort up, sort down, and restore the order (sign 0).
function sortable(headings, sort) {
  headings.forEach((heading, k) => {
    const words = heading.textContent;
    heading.replaceChildren();
    add(heading, "button", { class: "sort" }, words).onclick = () => {
      const sign = { ascending: -1, descending: 0 }[heading.getAttribute("aria-sort")] ?? 1;
      headings.forEach((other) => other.removeAttribute("aria-sort"));
      if (sign) heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
      sort(k, sign);
    };
  });
}

// Where plans stand side by side, a row's name sorts the columns.
function sortAcross(table) {
  const rows = [...table.rows].map((row) => [row, [...row.cells].slice(1)]);
  sortable(rows.slice(1).map(([row]) => row.cells[0]), (k, sign) => {
    const cells = rows[k + 1][1].map((cell) => cell.textContent), order = upTo(cells.length);
    if (sign) sortBy(order, cells, cells.every((cell) => isNaN(numberIn(cell))), sign);
    for (const [row, own] of rows) row.append(...order.map((place) => own[place]));
  });
}

// A long table shows a few rows at a time, so the page stays quick at any size.
function browse(box) {
  const { subject, count, kinds, columns, swatches } = JSON.parse(box.dataset.table);
  const [search, body, said, more] = ["input", "tbody", ".more span", ".more button"]
    .map((selector) => box.querySelector(selector));
  const first = body.rows.length;
  let limit = first, order, found;

  function find() {
    const wanted = fold(search?.value.trim() ?? "");
    order ??= upTo(count);
    const names = wanted ? columns.filter((_, c) => kinds[c] === "text").map(folded) : [];
    found = wanted ? order.filter((k) => names.some((cells) => cells[k].includes(wanted))) : order;
  }
  function show(most = limit) {
    if (!found) find();
    body.replaceChildren();
    for (const k of found.slice(0, most)) {
      const row = add(body, "tr", swatches.length ? { style: `--colour:${swatches[k]}` } : {});
      kinds.forEach((kind, c) => {
        const text = texts(columns[c])[k], cell = add(row, "td", { class: kind });
        if (kind === "bar" && text) cell.style.setProperty("--share", text);
        add(cell, "bdi", kind === "status" ? { class: `badge ${text}` } : {}, text);
      });
    }
    if (!search) return;
    const words = search.value.trim(), of = `Showing ${grouped(body.rows.length)} of ${grouped(found.length)}`;
    said.textContent = words ? `${of} that match “${words}”, among ${grouped(count)}` : of;
    more.hidden = found.length <= most;
  }
  sortable([...box.querySelectorAll("thead th")], (c, sign) => {
    order = upTo(count);
    if (sign) sortBy(order, texts(columns[c]), kinds[c] === "text" || kinds[c] === "status", sign);
    find();
    show();
  });
  if (!search) return;
  search.oninput = () => {
    find();
    show(limit = first);
    announce(search, (layer) => {
      if (layer.subject !== subject) return [];
      if (layer.columns[0] === columns[0]) return found;
      const names = new Set(found.map((k) => texts(columns[0])[k]));
      return upTo(layer.count).filter((k) => names.has(texts(layer.columns[0])[k]));
    });
  };
  more.onclick = () => show(limit += 200);
  addEventListener("beforeprint", () => (found?.length ?? count) <= PRINTED && show(PRINTED));
  addEventListener("afterprint", () => found && show());
}

// Paper cannot scroll, so a wide table prints in parts, each with the first column.
function fitPaper(box) {
  const table = box.querySelector("table"), parts = [[]];
  table.classList.add("measured");
  const [first, ...widths] = [...table.rows[0].cells].map((cell) => cell.offsetWidth);
  table.classList.remove("measured");
  const total = widths.reduce((sum, width) => sum + width, 0), even = total / Math.ceil(total / (PAPER - first));
  let used = 0;
  widths.forEach((width, k) => {
    if (used && (used >= even || first + used + width > PAPER)) {
      parts.push([]);
      used = 0;
    }
    used += width;
    parts.at(-1).push(k + 1);
  });
  box.querySelectorAll(".part").forEach((part) => part.remove());
  box.classList.toggle("parted", parts.length > 1);
  for (const kept of parts.length > 1 ? parts : []) {
    const part = table.parentElement.appendChild(table.cloneNode(true));
    part.classList.add("part");
    for (const row of part.rows) [...row.cells].forEach((cell, k) => k && !kept.includes(k) && cell.remove());
  }
}

for (const box of document.querySelectorAll(".table")) {
  const scroll = box.querySelector(".scroll"), table = scroll.firstElementChild;
  if (box.classList.contains("across")) sortAcross(table);
  else browse(box);
  const hint = new ResizeObserver(() => box.classList.toggle("wide", scroll.scrollWidth > scroll.clientWidth + 1));
  [scroll, table].forEach((element) => hint.observe(element));
  addEventListener("beforeprint", () => fitPaper(box));
}
