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
  search.oninput = () => { limit = first; show(); };
  more.onclick = () => { limit += 200; show(); };
}

function explore(map) {
  const [svg, scale, buttons] = ["svg", ".scale", ".zoom"].map((selector) => map.querySelector(selector));
  const view = svg.viewBox.baseVal, whole = { width: view.width, height: view.height };
  const unitsPerPixel = () => view.width / svg.clientWidth;
  const within = (value, low, high) => Math.min(high, Math.max(low, value));

  function place(x, y) {
    view.x = within(x, 0, whole.width - view.width);
    view.y = within(y, 0, whole.height - view.height);
  }
  function zoom(factor, across = 0.5, down = 0.5) {
    const x = view.x + across * view.width, y = view.y + down * view.height;
    const share = within(view.width / whole.width / factor, 1 / 128, 1);
    view.width = share * whole.width;
    view.height = share * whole.height;
    place(x - across * view.width, y - down * view.height);
    svg.classList.toggle("zoomed", share < 1);
    map.style.setProperty("--zoom", unitsPerPixel());
    map.style.setProperty("--grow", share ** -0.5);
    if (+map.dataset.kilometre) {
      const pixels = map.dataset.kilometre / unitsPerPixel(), power = 10 ** Math.floor(Math.log10(120 / pixels));
      const length = +([5, 2, 1].find((k) => k * power * pixels <= 120) * power).toPrecision(1);
      Object.assign(scale, { hidden: false, textContent: `${length} km` }).style.width = `${length * pixels}px`;
    }
  }
  function zoomAt(event, factor) {
    const box = svg.getBoundingClientRect();
    event.preventDefault();
    zoom(factor, (event.clientX - box.left) / box.width, (event.clientY - box.top) / box.height);
  }
  buttons.hidden = false;
  buttons.children[0].onclick = () => zoom(2);
  buttons.children[1].onclick = () => zoom(0.5);
  svg.ondblclick = (event) => zoomAt(event, 2);
  svg.onwheel = (event) => { if (event.ctrlKey) zoomAt(event, event.deltaY < 0 ? 1.25 : 0.8); };
  svg.onpointermove = ({ buttons: held, movementX, movementY }) => {
    if (held) place(view.x - movementX * unitsPerPixel(), view.y - movementY * unitsPerPixel());
  };
  addEventListener("resize", () => zoom(1));
  zoom(1);
}

document.querySelectorAll(".table > script").forEach((data) => browse(data.parentElement));
document.querySelectorAll(".map").forEach(explore);
