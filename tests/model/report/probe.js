// What test_pages.py learns about each page.
function look(frame) {
  const page = frame.contentDocument, all = (selector, root = page) => [...root.querySelectorAll(selector)];
  const firstCells = (box) => all("tbody tr", box).map((row) => row.cells[0].textContent);
  const names = (map) => all(".names text", map).map((text) => {
    const { left, top, right, bottom } = text.getBoundingClientRect();
    return { name: text.textContent, box: [left, top + 1, right, bottom - 1], open: !text.classList.length };
  });
  const seen = {
    text: page.body.innerText,
    tables: all(".table").map(firstCells),
    injected: all("img, b:not(.badge)").length,
    loaded: frame.contentWindow.performance.getEntriesByType("resource").length,
    overflow: page.documentElement.scrollWidth > page.documentElement.clientWidth,
    figures: all(".figure strong").map((figure) => figure.offsetHeight),
    charts: all(".chart svg").map((svg) => svg.getBoundingClientRect().width).filter(Boolean),
    ground: all(".map use").map((use) => use.getBBox().width > 0),
    layers: all(".map svg > *").slice(0, 7).map((layer) => layer.classList[0] || layer.firstChild?.className?.baseVal),
    names: all(".map").map(names),
    colours: all(".map").map((map) => {
      const { cards } = JSON.parse(map.querySelector("script").textContent);
      return Object.fromEntries(all(".territories > g", map).map((g, k) => [cards[k][0], g.getAttribute("color")]));
    }),
    pies: all(".pie title").map((title) => title.textContent),
  };
  const map = page.querySelector(".map"), svg = map.querySelector("svg"), width = svg.viewBox.baseVal.width;
  const pin = map.querySelector(".names .pin").getScreenCTM();
  svg.dispatchEvent(new PointerEvent("pointermove", { clientX: pin.e, clientY: pin.f }));
  seen.card = map.querySelector(".card").innerText;
  svg.dispatchEvent(new PointerEvent("pointerleave"));
  seen.cardStays = !map.querySelector(".card").hidden;
  map.querySelector(".zoom button").click();
  Object.assign(seen, { zoom: width / svg.viewBox.baseVal.width, zoomedNames: names(map) });
  const input = all(".table input").pop();
  if (input) {
    input.value = "ONERROR";
    input.dispatchEvent(new Event("input"));
    seen.found = firstCells(input.parentElement);
  }
  return seen;
}
onload = () => {
  const seen = [...document.querySelectorAll("iframe")].map((frame) => [frame.name, look(frame)]);
  document.body.textContent = "PROBE" + JSON.stringify(Object.fromEntries(seen)) + "PROBE";
};
