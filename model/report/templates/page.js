"use strict";

// A long table shows a few rows at a time, so the page stays quick at any size.
function browse(box) {
  const { kinds, rows, swatches } = JSON.parse(box.querySelector("script").textContent);
  const [search, body, count, more] = ["input", "tbody", ".more span", ".more button"]
    .map((selector) => box.querySelector(selector));
  const texts = kinds.flatMap((kind, column) => (kind === "text" ? [column] : []));
  const first = body.rows.length;
  let limit = first;

  function show() {
    const wanted = search.value.trim().toLowerCase();
    const found = [...rows.keys()]
      .filter((k) => !wanted || texts.some((c) => rows[k][c].toLowerCase().includes(wanted)));
    body.replaceChildren();
    for (const k of found.slice(0, limit)) {
      const row = body.insertRow();
      if (swatches.length) row.style.setProperty("--colour", swatches[k]);
      rows[k].forEach((text, column) => {
        const cell = Object.assign(row.insertCell(), { textContent: text, className: kinds[column] });
        if (kinds[column] === "bar" && text) cell.style.setProperty("--share", text);
      });
    }
    count.textContent = `Showing ${body.rows.length} of ${found.length.toLocaleString("en")}`;
    more.hidden = found.length <= limit;
  }
  addEventListener("beforeprint", () => { // paper has no button for more
    if (rows.length <= 200) { limit = rows.length; show(); }
  });
  search.oninput = () => { limit = first; show(); };
  more.onclick = () => { limit += 200; show(); };
}

document.querySelectorAll(".table > script").forEach((data) => browse(data.parentElement));
