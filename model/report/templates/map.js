"use strict";

const DEEPEST = 128; // the greatest zoom
const MARKED = 1000; // the most matches that a map marks
const FEW = 5000; // more customers than this are looked at only once the view has come to rest

const within = (value, low, high) => Math.min(high, Math.max(low, value));
const coordinates = stored((lines) => Float32Array.from(lines.split("\n")));

// A group at this place, in which lengths are pixels at any zoom.
function pinAt(parent, { layer, k }) {
  const transform = `translate(${coordinates(layer.x)[k]} ${coordinates(layer.y)[k]})`;
  return add(add(parent, "g", { transform }), "g", { class: "pin" });
}

function fillCard(card, places) {
  card.replaceChildren();
  for (const { layer, k } of places.slice(0, 3)) {
    const [name, ...figures] = layer.columns.map((column) => texts(column)[k]), title = add(card, "p");
    add(title, "strong", { dir: "auto" }, name);
    add(title, "small", {}, layer.subject);
    const list = add(card, "dl");
    figures.forEach((figure, c) => {
      if (!figure) return;
      const row = add(list, "div");
      add(row, "dt", {}, layer.headings[c + 1]);
      add(add(row, "dd"), "bdi", {}, figure);
    });
  }
  if (places.length > 3) add(card, "small", {}, `and ${grouped(places.length - 3)} more here: zoom in, or search`);
}

function explore(map) {
  const data = JSON.parse(map.querySelector("script").textContent), { plant, site, closed, unused, customer } = data.layers;
  const [svg, scale, tools, card, status, search] = ["svg", ".scale", ".tools", ".card", ".status", "input"]
    .map((selector) => map.querySelector(selector));
  const layers = [plant, site, closed, unused, customer], territories = svg.querySelector(".territories").children;
  const view = svg.viewBox.baseVal, whole = { width: view.width, height: view.height };
  const nominal = +map.style.getPropertyValue("--zoom");
  const unitsPerPixel = () => view.width / svg.clientWidth, isZoomed = () => view.width < whole.width;
  let side = data.square, matches = [], matched = 0, current, resting;

  // A place, with its pixels in the view.
  function located(layer, k, step = unitsPerPixel()) {
    return { layer, k, x: (coordinates(layer.x)[k] - view.x) / step, y: (coordinates(layer.y)[k] - view.y) / step };
  }
  // The rows of a layer that lie in a box of pixels.
  function rowsIn(layer, box = [0, 0, svg.clientWidth, svg.clientHeight]) {
    const [left, top, right, bottom] = box.map((pixel, k) => (k % 2 ? view.y : view.x) + pixel * unitsPerPixel());
    const x = coordinates(layer.x), y = coordinates(layer.y), rows = [];
    for (let k = 0; k < layer.count; k++) if (x[k] >= left && x[k] <= right && y[k] >= top && y[k] <= bottom) rows.push(k);
    return rows;
  }
  function placesIn(some, box) {
    const step = unitsPerPixel();
    return some.flatMap((layer) => rowsIn(layer, box).slice(0, FEW).map((k) => located(layer, k, step)));
  }
  const isInView = ({ x, y }) => x >= 0 && y >= 0 && x <= svg.clientWidth && y <= svg.clientHeight;

  function showCard(places) {
    const [first] = places, chosen = places.find(({ layer }) => layer === site);
    svg.querySelector(".chosen")?.classList.remove("chosen");
    svg.classList.toggle("pointed", Boolean(chosen));
    territories[chosen?.k]?.classList.add("chosen");
    svg.querySelector(".current").replaceChildren();
    card.hidden = !first;
    if (!first) return;
    add(pinAt(svg.querySelector(".current"), first), "circle", { r: 12 });
    fillCard(card, places);
    const left = first.x < svg.clientWidth / 2 ? first.x + 18 : first.x - 18 - card.offsetWidth;
    const beside = left >= 0 && left + card.offsetWidth <= svg.clientWidth;
    card.style.left = `${within(left, 0, svg.clientWidth - card.offsetWidth)}px`;
    card.style.top = `${beside ? within(first.y - 20, 0, Math.max(0, svg.clientHeight - card.offsetHeight)) : first.y + 18}px`;
  }
  // The nearest place, with all that share its spot. An open one counts from its edge.
  function point(event) {
    const frame = svg.getBoundingClientRect(), at = { x: event.clientX - frame.left, y: event.clientY - frame.top };
    const away = (place) => Math.hypot(place.x - at.x, place.y - at.y) - (place.layer === site || place.layer === plant) * side / 2;
    const near = placesIn(layers, around(at, event.pointerType === "touch" ? 24 : 14));
    const best = near.reduce((one, other) => (away(other) < away(one) ? other : one), near[0]);
    showCard(near.filter(({ x, y }) => Math.hypot(x - best.x, y - best.y) < 1));
  }
  // On to the next match, or without a search to the next place in view.
  function visit(step) {
    const places = matches.length ? matches : placesIn(layers);
    if (!places.length) return;
    const now = places.findIndex(({ layer, k }) => layer === current?.layer && k === current.k);
    const { layer, k } = current = places.at(now < 0 ? Math.min(step, 0) : (now + step) % places.length);
    const place = located(layer, k);
    if (!isInView(place)) pan(place.x - svg.clientWidth / 2, place.y - svg.clientHeight / 2);
    showCard([located(layer, k)]);
  }

  // Of a great many customers, the page holds the dots of a sample. This adds those in view.
  function fillIn() {
    svg.querySelectorAll(".filled").forEach((path) => path.remove());
    if (!isZoomed()) return;
    const rows = rowsIn(customer), stride = Math.ceil(rows.length / data.dots), paths = new Map();
    const [x, y] = [customer.x, customer.y].map(coordinates), sites = texts(customer.columns[1]);
    const notes = customer.headings[2] === "Note" ? texts(customer.columns[2]) : [];
    const numbers = new Map(texts(site.columns[0]).map((name, k) => [name, k]));
    for (let n = 0; n < rows.length; n += stride) {
      const k = rows[n], group = notes[k] ? svg.querySelector(".lacking") : territories[numbers.get(sites[k])];
      paths.set(group, `${paths.get(group) ?? ""}M${x[k]} ${y[k]}h.2`);
    }
    paths.forEach((d, group) => add(group, "path", { class: "dots filled", style: "--dot:1.5px", d }));
  }
  function redraw(atRest = false) {
    const looks = customer.count <= FEW || (atRest && isZoomed());
    const found = matches.filter(({ layer }) => layer === customer).map(({ k }) => located(customer, k)).filter(isInView);
    const customers = matches.length ? found : looks ? placesIn([customer]) : [];
    writeNames(svg, data, side, { open: placesIn([plant, site]), unused: placesIn([closed, unused]), customers });
    const words = [...searches.values()].map((one) => `“${one.words}”`).join(" or ");
    const some = matched > matches.length ? `The first ${grouped(matches.length)} of ` : "";
    status.textContent = [
      isZoomed() && `Zoomed in ${+(whole.width / view.width).toFixed(1)}×: this is a part of the network.`,
      words && `${some}${grouped(matched)} marked for ${words}.`,
    ].filter(Boolean).join(" ");
    clearTimeout(resting);
    if (!atRest && customer.count > FEW) resting = setTimeout(redraw, 150, true);
    if (atRest && map.querySelector(".sampled")) fillIn();
  }
  function mark() {
    const found = layers.map((layer) => [...new Set([...searches.values()].flatMap(({ rowsOf }) => rowsOf(layer)))]);
    matched = found.reduce((sum, rows) => sum + rows.length, 0);
    matches = found.flatMap((rows, l) => rows.slice(0, MARKED).map((k) => ({ layer: layers[l], k }))).slice(0, MARKED);
    const group = svg.querySelector(".matches");
    group.replaceChildren();
    for (const place of matches) add(pinAt(group, place), "circle", { r: matches.length > 50 ? 6 : 13 });
    showCard([]);
    redraw();
  }

  function pan(across, down) {
    view.x = within(view.x + across * unitsPerPixel(), 0, whole.width - view.width);
    view.y = within(view.y + down * unitsPerPixel(), 0, whole.height - view.height);
    showCard([]);
    redraw();
  }
  // About a point on the screen, or else the middle.
  function zoom(factor, at) {
    if (!svg.clientWidth) return;
    const frame = svg.getBoundingClientRect(), before = unitsPerPixel();
    const x = at ? at.clientX - frame.left : frame.width / 2, y = at ? at.clientY - frame.top : frame.height / 2;
    const share = within(view.width / whole.width / factor, 1 / DEEPEST, 1);
    view.width = share * whole.width;
    view.height = share * whole.height;
    const grow = (nominal / unitsPerPixel()) ** 0.5, shift = before / unitsPerPixel() - 1;
    side = Math.min(15, data.square * grow);
    svg.classList.toggle("zoomed", share < 1);
    for (const [name, value] of Object.entries({ zoom: unitsPerPixel(), grow, side })) map.style.setProperty(`--${name}`, value);
    if (data.length) {
      const longest = Math.min(120, svg.clientWidth / 4) * data.length * unitsPerPixel(), power = 10 ** Math.floor(Math.log10(longest));
      const length = +([5, 2, 1].find((k) => k * power <= longest) * power).toPrecision(1);
      Object.assign(scale, { hidden: false, textContent: `${grouped(length)} ${data.unit}` });
      scale.style.width = `${100 * length / data.length / view.width}%`;
    }
    pan(x * shift, y * shift);
  }

  const KEYS = {
    ArrowLeft: () => pan(-80, 0), ArrowRight: () => pan(80, 0), ArrowUp: () => pan(0, -80), ArrowDown: () => pan(0, 80),
    "+": () => zoom(2), "=": () => zoom(2), "-": () => zoom(0.5), 0: () => zoom(1 / DEEPEST / 2),
    n: () => visit(1), p: () => visit(-1), Escape: () => showCard([]),
  };
  svg.onkeydown = (event) => {
    const act = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
    if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    act();
  };
  tools.querySelectorAll("button").forEach((button) => { button.onclick = KEYS[button.value]; });
  search.oninput = () => {
    const wanted = fold(search.value.trim());
    announce(search, (layer) => upTo(layer.count).filter((k) => folded(layer.columns[0])[k].includes(wanted)));
  };
  search.onkeydown = (event) => { if (event.key === "Enter") visit(event.shiftKey ? -1 : 1); };
  document.addEventListener("searched", mark);

  const held = new Map(); // the last event of each pointer that is down
  svg.onpointerdown = (event) => {
    held.set(event.pointerId, event);
    svg.setPointerCapture(event.pointerId);
    point(event);
  };
  svg.onpointerup = svg.onpointercancel = (event) => held.delete(event.pointerId);
  svg.onpointerleave = (event) => { if (event.pointerType !== "touch") showCard([]); };
  svg.onpointermove = (event) => {
    const last = held.get(event.pointerId), other = [...held.values()].find((one) => one !== last);
    if (!last) return point(event);
    held.set(event.pointerId, event);
    const apart = (one) => Math.hypot(one.clientX - other.clientX, one.clientY - other.clientY) || 1;
    if (other) zoom(apart(event) / apart(last), other);
    else if (isZoomed()) pan(last.clientX - event.clientX, last.clientY - event.clientY);
  };
  svg.ondblclick = (event) => zoom(2, event);
  svg.onwheel = (event) => {
    if (!event.ctrlKey) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 1.25 : 0.8, event);
  };
  tools.hidden = false;
  addEventListener("resize", () => zoom(1));
  zoom(1);
}

document.querySelectorAll(".map").forEach(explore);
