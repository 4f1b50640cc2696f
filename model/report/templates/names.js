"use strict";

const around = ({ x, y }, half) => [x - half, y - half, x + half, y + half];
const meets = ([left, top, right, bottom], boxes) =>
  boxes.some(([a, b, c, d]) => left < c && a < right && top < d && b < bottom);

// As labels.py does it, but for this view, and with the widths of the reader's own font.
// `open`, `unused` and `customers` are the places in view, and the first has the first claim.
function writeNames(svg, data, side, { open, unused, customers }) {
  const [most, busiest, mostUnused, mostTries] = data.limits, near = upTo(8);
  const frame = svg.getBoundingClientRect(), room = Math.min(1, frame.width * frame.height / 4e5);
  const pen = document.createElement("canvas").getContext("2d"), font = getComputedStyle(svg).fontFamily;
  const half = ({ layer }) => (layer.size ? side * layer.size / 2 : 3);
  const fixed = open.map((place) => around(place, half(place)));
  for (const cover of svg.parentElement.querySelectorAll(".scale, .credit")) {
    const { left, top, right, bottom } = cover.getBoundingClientRect();
    fixed.push([left - frame.left, top - frame.top, right - frame.left, bottom - frame.top]);
  }

  function write({ taken, boxes, names }, place, isOpen) {
    const { layer, k, x, y } = place, text = texts(layer.labels ?? layer.columns[0])[k];
    const isSaid = (other) => other.text === text && Math.hypot(other.place.x - x, other.place.y - y) < 20;
    if (!isOpen && names.some(isSaid)) return true;
    pen.font = `${isOpen ? "600 12.5px" : "11px"} ${font}`;
    const width = pen.measureText(text).width + 3;
    for (const spot of [(layer.spots?.[k] ?? 0) % 8, ...(isOpen ? data.spots.keys() : near)]) {
      const [a, b, gap] = data.spots[spot], reach = (gap + half(place) + 2 * !isOpen) * (a && b ? 0.8 : 1);
      const dx = a * reach, dy = b * (reach + (a ? 3 : 8)), left = x + dx + (a - 1) * width / 2;
      const box = [left, y + dy - 8, left + width, y + dy + 8], end = a ? dy : dy - 8 * b;
      if (left < 0 || box[1] < 0 || box[2] > frame.width || box[3] > frame.height || meets(box, taken)) continue;
      const links = spot < near.length ? 0 : Math.ceil(Math.hypot(dx, end) / 2);
      const line = upTo(links).map((link) => around({ x: x + dx * link / links, y: y + end * link / links }, 1));
      if (line.some((link) => meets(link, boxes))) continue;
      boxes.push(box);
      taken.push(box, ...line);
      return names.push({ place, text, isOpen, dx, dy, end, links, anchor: ["end", "middle", "start"][a + 1] });
    }
    return false;
  }

  let order = open.slice(0, open.length > most * room ? Math.ceil(busiest * Math.sqrt(room)) : undefined), best;
  for (let tries = 0; tries < mostTries; tries++) {
    const sheet = { taken: [...fixed], boxes: [], names: [] }, left = order.filter((place) => !write(sheet, place, true));
    if (!best || sheet.names.length > best.names.length) best = sheet;
    if (!left.length) break;
    order = [...new Set([...left, ...order])];
  }
  const quiet = [
    ...(best.names.length < open.length || unused.length > mostUnused * room ? [] : unused),
    ...(customers.length > most * room ? [] : customers),
  ];
  best.taken.push(...quiet.map((place) => around(place, 4)));
  quiet.forEach((place) => write(best, place, false));

  const group = svg.querySelector(".names");
  group.replaceChildren();
  for (const { place, text, isOpen, dx, dy, end, links, anchor } of best.names) {
    const pin = pinAt(group, place);
    if (links) add(pin, "line", { x2: dx, y2: end });
    add(pin, "text", { x: dx, y: dy, "text-anchor": anchor, class: isOpen ? "" : "quiet" }, text);
  }
}
