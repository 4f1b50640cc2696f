"use strict";

const within = (value, low, high) => Math.min(high, Math.max(low, value));

function add(parent, tag, attributes = {}, text = "") {
  const element = parent.appendChild(document.createElementNS(parent.namespaceURI, tag));
  for (const name in attributes) element.setAttribute(name, attributes[name]);
  element.textContent = text;
  return element;
}

// The sites in view, in pixels: the open ones, busiest first, and the unused ones.
function inView(svg, { sites, order }) {
  const view = svg.viewBox.baseVal, scale = svg.clientWidth / view.width;
  const pick = (numbers) => numbers
    .map((k) => ({ k, x: (sites[k][0] - view.x) * scale, y: (sites[k][1] - view.y) * scale }))
    .filter(({ x, y }) => x >= 0 && y >= 0 && x <= svg.clientWidth && y <= svg.clientHeight);
  return [pick(order), pick([...sites.keys()].slice(order.length))];
}

// As labels.py does it, but for this view, and with the widths of the reader's own font.
function nameSites(svg, data, side) {
  const layer = svg.querySelector(".names"), [most, busiest, mostUnused] = data.limits;
  const [allOpen, allUnused] = inView(svg, data), room = Math.min(1, svg.clientWidth * svg.clientHeight / 4e5);
  const crowded = allOpen.length > most * room;
  const open = crowded ? allOpen.slice(0, Math.ceil(busiest * Math.sqrt(room))) : allOpen;
  const unused = crowded || allUnused.length > mostUnused * room ? [] : allUnused;
  const square = ({ x, y }, half) => [x - half, y - half, x + half, y + half];
  const taken = open.map((site) => square(site, side / 2));
  const pen = document.createElement("canvas").getContext("2d"), font = getComputedStyle(svg).fontFamily;
  const isFree = ([left, top, right, bottom]) => left >= 0 && top >= 0 && right <= svg.clientWidth
    && bottom <= svg.clientHeight && taken.every(([a, b, c, d]) => right <= a || c <= left || bottom <= b || d <= top);
  const corner = svg.getBoundingClientRect();
  for (const cover of svg.parentElement.querySelectorAll(".scale, .credit")) {
    const { left, top, right, bottom } = cover.getBoundingClientRect();
    taken.push([left - corner.left, top - corner.top, right - corner.left, bottom - corner.top]);
  }

  function name({ k, x, y }, isOpen) {
    const [across, down, text, best] = data.sites[k];
    pen.font = `${isOpen ? "600 12.5px" : "11px"} ${font}`;
    const width = pen.measureText(text).width + 3, near = [...Array(8).keys()];
    for (const spot of [best % 8, ...(isOpen ? data.spots.keys() : near)]) {
      const [a, b, gap] = data.spots[spot], reach = (gap + side / 2) * (a && b ? 0.8 : 1);
      const dx = a * reach, dy = b * (reach + (a ? 3 : 8)), left = x + dx + (a - 1) * width / 2;
      const box = [left, y + dy - 8, left + width, y + dy + 8];
      if (!isFree(box)) continue;
      const pin = add(add(layer, "g", { transform: `translate(${across} ${down})` }), "g", { class: "pin" });
      if (spot >= near.length) add(pin, "line", { x2: dx, y2: a ? dy : dy - 8 * b });
      add(pin, "text", { x: dx, y: dy, "text-anchor": ["end", "middle", "start"][a + 1], class: isOpen ? "" : "quiet" }, text);
      return taken.push(box);
    }
    return false;
  }
  layer.replaceChildren();
  if (!open.map((site) => name(site, true)).every(Boolean)) return;
  taken.push(...unused.map((site) => square(site, 5)));
  unused.forEach((site) => name(site, false));
}

// The figures of the site under the pointer. An open site wins over an unused one.
function showCard(map, data, event) {
  const svg = map.querySelector("svg"), card = map.querySelector(".card"), box = svg.getBoundingClientRect();
  const x = event.clientX - box.left, y = event.clientY - box.top, away = (site) => Math.hypot(site.x - x, site.y - y);
  const nearest = (sites, reach) => sites.filter((site) => away(site) < reach).sort((a, b) => away(a) - away(b))[0];
  const [open, unused] = inView(svg, data);
  const site = event.type === "pointerleave" ? undefined : nearest(open, 16) || nearest(unused, 7);
  const figures = site && data.cards[site.k];
  map.querySelector(".chosen")?.classList.remove("chosen");
  svg.classList.toggle("pointed", Boolean(figures));
  card.hidden = !site;
  if (!site) return;
  card.replaceChildren();
  add(card, "strong", {}, figures ? figures[0] : data.sites[site.k][2]);
  if (figures) {
    svg.querySelector(".territories").children[site.k].classList.add("chosen");
    const list = add(card, "dl");
    data.figures.forEach((name, column) => {
      if (!figures[column + 1]) return;
      const row = add(list, "div");
      add(row, "dt", {}, name);
      add(row, "dd", {}, figures[column + 1]);
    });
  } else add(card, "small", {}, "Not used");
  const left = site.x < box.width / 2 ? site.x + 16 : site.x - 16 - card.offsetWidth;
  card.style.left = `${within(left, 0, box.width - card.offsetWidth)}px`;
  card.style.top = `${within(site.y - 20, 0, Math.max(0, box.height - card.offsetHeight))}px`;
}

function explore(map) {
  const data = JSON.parse(map.querySelector("script").textContent);
  const [svg, scale, buttons] = ["svg", ".scale", ".zoom"].map((selector) => map.querySelector(selector));
  const view = svg.viewBox.baseVal, whole = { width: view.width, height: view.height };
  const unitsPerPixel = () => view.width / svg.clientWidth;
  const nominal = +map.style.getPropertyValue("--zoom");
  let side = data.square;

  function place(x, y) {
    view.x = within(x, 0, whole.width - view.width);
    view.y = within(y, 0, whole.height - view.height);
    nameSites(svg, data, side);
  }
  function zoom(factor, across = 0.5, down = 0.5) {
    if (!svg.clientWidth) return;
    const x = view.x + across * view.width, y = view.y + down * view.height;
    const share = within(view.width / whole.width / factor, 1 / 64, 1);
    view.width = share * whole.width;
    view.height = share * whole.height;
    const grow = (nominal / unitsPerPixel()) ** 0.5;
    side = Math.min(15, data.square * grow);
    svg.classList.toggle("zoomed", share < 1);
    map.style.setProperty("--zoom", unitsPerPixel());
    map.style.setProperty("--grow", grow);
    if (data.length) {
      const longest = Math.min(120, svg.clientWidth / 4) * data.length * unitsPerPixel(), power = 10 ** Math.floor(Math.log10(longest));
      const length = +([5, 2, 1].find((k) => k * power <= longest) * power).toPrecision(1);
      Object.assign(scale, { hidden: false, textContent: `${length.toLocaleString("en")} ${data.unit}` });
      scale.style.width = `${100 * length / data.length / view.width}%`;
    }
    place(x - across * view.width, y - down * view.height);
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
  svg.onpointerdown = (event) => showCard(map, data, event);
  svg.onpointerleave = (event) => { if (event.pointerType !== "touch") showCard(map, data, event); };
  svg.onpointermove = (event) => {
    if (event.buttons) place(view.x - event.movementX * unitsPerPixel(), view.y - event.movementY * unitsPerPixel());
    showCard(map, data, event);
  };
  addEventListener("resize", () => zoom(1));
  zoom(1);
}

document.querySelectorAll(".map").forEach(explore);
