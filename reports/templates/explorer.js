// Filters, sorts and opens the rows of explorer.py. A chart's marker names its row in data-key.

const FIRST_ROWS = 10;
const MORE_ROWS = 100;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const entries = data.entries.map(([title, note, marks, trace, isValid]) => ({ title, note, marks, trace, isValid }));
const listed = data.columns.filter((column) => column.in_table);
const markers = document.querySelectorAll(".marker[data-key]");
const filters = [];
const view = { sortBy: data.columns[data.sort_by], direction: 1, most: FIRST_ROWS, opened: null };

const isText = (column) => typeof column.values[0] === "string";
const alignment = (column) => (isText(column) ? { class: "text" } : {});
const heading = (column) => (column.unit ? `${column.label} (${column.unit})` : column.label);

function shown(column, value) {
  if (value === null) return "–";
  if (typeof value === "string") return value;
  const isExact = column.filters || Number.isInteger(value);
  const isLarge = Math.abs(value) >= 10 ** column.digits - 0.5;
  const text = isExact ? String(value) : isLarge ? value.toFixed(0) : value.toPrecision(column.digits);
  return text.replace("-", "−");
}

// Blanks come last in either direction.
function compare(a, b, direction = 1) {
  if (a === null || b === null) return (a === null) - (b === null);
  return direction * (typeof a === "string" ? a.localeCompare(b, "en", { numeric: true }) : a - b);
}

function figures(columns, row) {
  return columns
    .filter((column) => !column.filters && column.values[row] !== null)
    .map((column) => [column.label, `${shown(column, column.values[row])} ${column.unit}`]);
}

function addFilters() {
  const form = byId("filters");
  for (const column of data.columns.filter((each) => each.filters)) {
    const values = [...new Set(column.values)].sort(compare);
    if (values.length < 2) continue;
    const options = values.map((value) => element("option", {}, shown(column, value)));
    const select = element("select", { name: column.label }, element("option", {}, "all"), ...options);
    form.append(element("label", {}, heading(column), select));
    filters.push((row) => !select.selectedIndex || column.values[row] === values[select.selectedIndex - 1]);
  }
  for (const mark of new Set(entries.flatMap((entry) => entry.marks))) {
    const box = element("input", { type: "checkbox", name: mark });
    form.append(element("label", {}, box, mark));
    filters.push((row) => !box.checked || entries[row].marks.includes(mark));
  }
  form.addEventListener("change", () => {
    view.most = FIRST_ROWS;
    for (const marker of markers) marker.classList.toggle("filtered", !passes(+marker.dataset.key));
    showRows();
  });
}

const passes = (row) => filters.every((filter) => filter(row));

function addHeadings() {
  const cells = listed.map((column) => {
    const button = element("button", {}, heading(column));
    button.addEventListener("click", () => {
      view.direction = view.sortBy === column ? -view.direction : 1;
      view.sortBy = column;
      showRows();
    });
    return element("th", { scope: "col", ...alignment(column) }, button);
  });
  byId("listing").tHead.append(element("tr", {}, ...cells));
}

function tableRow(row) {
  const cells = listed.map((column) => element("td", alignment(column), shown(column, column.values[row])));
  const line = element("tr", { tabindex: 0, "data-key": row, title: entries[row].note }, ...cells);
  line.classList.toggle("open", row === view.opened);
  line.classList.toggle("not-valid", !entries[row].isValid);
  line.addEventListener("click", () => openRow(row));
  line.addEventListener("keydown", (event) => event.key === "Enter" && openRow(row));
  return line;
}

function showRows() {
  const { values } = view.sortBy;
  const rows = [...entries.keys()].filter(passes);
  rows.sort((a, b) => compare(values[a], values[b], view.direction));
  const first = rows.slice(0, view.most);
  byId("listing").tBodies[0].replaceChildren(...first.map(tableRow));
  byId("listing").querySelectorAll("th").forEach((cell, place) => {
    const order = view.direction > 0 ? "ascending" : "descending";
    cell.setAttribute("aria-sort", listed[place] === view.sortBy ? order : "none");
  });
  const hidden = entries.length - rows.length;
  const total = rows.length === 1 ? "1 row" : `${rows.length} rows`;
  byId("count").textContent =
    (first.length < rows.length ? `${first.length} of ${total}` : total) +
    (hidden ? `; ${hidden} filtered out` : "");
  byId("more").hidden = first.length === rows.length;
}

function traceCharts([waveform, spectrum, trueBpm]) {
  const rule = trueBpm && { x: trueBpm / 60, label: `reference, mean: ${trueBpm.toFixed(1)} bpm` };
  return [
    curveChart("Waveform, as captured", "Time (s)", "Photocurrent less its mean (nA)", waveform),
    curveChart("Spectrum", "Frequency (Hz)", "Density (dB re 1 nA²/Hz)", spectrum, rule),
  ];
}

function showOpened(row) {
  const { title, note, trace } = entries[row];
  view.opened = row;
  for (const line of byId("listing").tBodies[0].rows) {
    line.classList.toggle("open", +line.dataset.key === row);
  }
  const pairs = figures(data.columns, row).map(([label, value]) =>
    element("div", {}, element("dt", {}, label), element("dd", {}, value)),
  );
  byId("opened").replaceChildren(
    element("h3", {}, title),
    note && element("p", { class: "callout warning" }, note),
    element("div", { class: "charts" }, ...(trace === null ? [] : traceCharts(data.traces[trace]))),
    element("dl", {}, ...pairs),
  );
}

function openRow(row) {
  showOpened(row);
  byId("opened").scrollIntoView({ block: "nearest" });
}

function showTip(row, event) {
  const tip = byId("tip");
  const lines = figures(listed, row).map(([label, value]) => `\n${label}: ${value}`);
  tip.replaceChildren(element("b", {}, entries[row].title), ...lines);
  tip.style.left = 0; // or the last place would squeeze it
  tip.hidden = false;
  const within = (at, size, room) => Math.max(at + 14 + size > room ? at - 14 - size : at + 14, 0);
  tip.style.top = `${within(event.clientY, tip.offsetHeight, innerHeight)}px`;
  tip.style.left = `${within(event.clientX, tip.offsetWidth, innerWidth)}px`;
}

for (const marker of markers) {
  const row = +marker.dataset.key;
  marker.addEventListener("mouseenter", (event) => showTip(row, event));
  marker.addEventListener("mouseleave", () => (byId("tip").hidden = true));
  marker.addEventListener("click", () => {
    byId("tip").hidden = true;
    openRow(row);
  });
}
byId("more").addEventListener("click", () => {
  view.most += MORE_ROWS;
  showRows();
});
addFilters();
addHeadings();
showRows();
showOpened(data.opened);
