// Draws one date's curves against its yields. _explorer.py packs the data.
(() => {
  const byId = (name) => document.getElementById(`explorer-${name}`);
  const data = JSON.parse(byId("data").textContent);
  const unpacked = (text) => {
    const characters = atob(text);
    const bytes = new Uint8Array(characters.length);
    for (let at = 0; at < bytes.length; at++) bytes[at] = characters.charCodeAt(at);
    return new Float32Array(bytes.buffer);
  };
  const years = unpacked(data.years);
  const rates = unpacked(data.rates);
  const curves = data.curves.map((curve) => ({ name: curve.name, rates: unpacked(curve.rates) }));
  const colours = ["#1f77b4", "#ff7f0e", "#2ca02c", "#d62728", "#9467bd", "#8c564b", "#e377c2", "#17becf"];
  const [picture, slider, typed, fixedScale] = ["picture", "slider", "date", "fixed"].map(byId);
  const box = { left: 50, right: 0, top: 12, bottom: 315 };
  const MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"];

  function add(tag, attributes, text) {
    const element = document.createElementNS(picture.namespaceURI, tag);
    for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
    if (text !== undefined) element.textContent = text;
    return picture.appendChild(element);
  }

  function range(arrays) {
    let [low, high] = [Infinity, -Infinity];
    for (const values of arrays) {
      for (const value of values) {
        if (value < low) low = value;
        if (value > high) high = value;
      }
    }
    if (low > high) return [0, 1];
    const margin = Math.max(0.06 * (high - low), 0.02);
    return [low - margin, high + margin];
  }

  function ticks(low, high) {
    const power = 10 ** Math.floor(Math.log10((high - low) / 8));
    const step = [1, 2, 5, 10].map((times) => times * power).find((size) => (high - low) / size <= 8);
    const values = [];
    for (let count = Math.ceil(low / step); count * step <= high; count++) values.push(+(count * step).toPrecision(10));
    return values;
  }

  const wholeRange = range([rates]);
  const longest = 1.02 * data.grid.at(-1);

  // "Dec 2008", "15 December 2008", "12/2008" and "2008-12-15" become the start of an ISO date.
  function isoStart(text) {
    const [year] = text.match(/\b\d{4}\b/) ?? [];
    if (!year) return null;
    const numbers = (text.replace(year, " ").match(/\d+/g) ?? []).map(Number);
    const named = MONTHS.findIndex((name) => text.toLowerCase().includes(name));
    if (named >= 0) numbers.unshift(named + 1);
    else if (numbers.length > 1 && !text.startsWith(year)) return null; // the day or the month could come first
    if (numbers[0] > 12 || numbers[1] > 31) return null;
    return [year, ...numbers.slice(0, 2).map((number) => String(number).padStart(2, "0"))].join("-");
  }

  function draw(row) {
    const width = Math.max(picture.clientWidth, 320);
    picture.setAttribute("viewBox", `0 0 ${width} 360`);
    box.right = width - 105;
    byId("message").textContent = "";
    const [first, last] = data.starts.slice(row, row + 2);
    const lines = curves.map((curve) => curve.rates.subarray(row * data.grid.length, (row + 1) * data.grid.length));
    const [low, high] = fixedScale.checked ? wholeRange : range([rates.subarray(first, last), ...lines]);
    const x = (value) => box.left + ((box.right - box.left) * value) / longest;
    const y = (value) => box.bottom - ((box.bottom - box.top) * (value - low)) / (high - low);
    picture.replaceChildren();
    for (const value of ticks(low, high)) {
      add("line", { x1: box.left, x2: box.right, y1: y(value), y2: y(value), stroke: "#e3e7ec" });
      add("text", { x: box.left - 8, y: y(value) + 4, "text-anchor": "end" }, value);
    }
    for (const value of ticks(0, longest)) add("text", { x: x(value), y: box.bottom + 18, "text-anchor": "middle" }, value);
    add("text", { x: x(longest / 2), y: box.bottom + 38, "text-anchor": "middle" }, `${data.across} in years`);
    add("text", { transform: "translate(12 165) rotate(-90)", "text-anchor": "middle" }, "Percent a year");
    add("text", { x: box.right + 16, y: 24, "font-weight": "bold" }, data.dates[row]);
    add("text", { x: box.right + 16, y: 46 }, last > first ? "○ Observed" : "No yields");
    lines.forEach((line, number) => {
      const known = data.grid.map((at, place) => [at, line[place]]).filter(([, rate]) => Number.isFinite(rate));
      const points = known.map(([at, rate]) => `${x(at)},${y(rate)}`).join(" ");
      add("polyline", { points, fill: "none", stroke: colours[number], "stroke-width": 1.8 });
      const name = curves[number].name + (known.length ? "" : ": none");
      add("text", { x: box.right + 16, y: 66 + 20 * number, fill: colours[number] }, `— ${name}`);
    });
    for (let at = first; at < last; at++) {
      const size = last - first > 60 ? 2 : 4;
      const point = add("circle", { cx: x(years[at]), cy: y(rates[at]), r: size, fill: "transparent", stroke: "#1d2530" });
      point.appendChild(add("title", {}, `${years[at].toFixed(2)} years: ${rates[at].toFixed(3)}%`));
    }
    slider.value = row;
    slider.setAttribute("aria-valuetext", data.dates[row]);
    typed.value = data.dates[row];
  }

  const move = (by) => draw(Math.min(Math.max(+slider.value + by, 0), data.dates.length - 1));
  slider.max = data.dates.length - 1;
  addEventListener("resize", () => move(0));
  slider.oninput = fixedScale.onchange = () => move(0);
  byId("earlier").onclick = () => move(-1);
  byId("later").onclick = () => move(1);
  typed.onchange = () => {
    const wanted = isoStart(typed.value.trim())?.slice(0, data.dates[0].length);
    const row = data.dates.findIndex((date) => date >= wanted);
    if (wanted) draw(row < 0 ? data.dates.length - 1 : row);
    else byId("message").textContent = "Type a date such as 2008-12 or Dec 2008.";
  };
  draw(data.dates.length - 1);
  byId("controls").hidden = data.dates.length < 2;
})();
