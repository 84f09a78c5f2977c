// Search, sorting and paging. Only one page of rows and cards is ever in the document.

const PAGE_SIZE = 25, MOST_PRINTED = 2000;
const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const headers = [...document.querySelectorAll("#list th")];
const entries = data.rows.map(([name, cells, reasons, failed], id) => ({ id, name, cells, reasons, failed, group: data.groupOf[id] ?? 0 }));
const unsorted = [...entries].sort((a, b) => a.group - b.group);
const allListedAtTop = !entries[data.listed]?.reasons.length;
const collate = new Intl.Collator(undefined, { numeric: true }).compare;
const view = { sorted: unsorted, matching: unsorted, page: 0, column: null, direction: 1 };

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();
const standing = (entry) => (entry.failed ? "failed" : entry.reasons.length ? "flagged" : "");
const pageOfEntries = () => view.matching.slice(view.page * PAGE_SIZE, (view.page + 1) * PAGE_SIZE);

function sortKey(entry, column) {
  const cell = column ? entry.cells[column - 1] : entry.name;
  if (Array.isArray(cell)) return cell[1];
  if (cell === "") return null;
  return headers[column].classList.contains("text") ? cell : parseFloat(cell.replaceAll(",", ""));
}

/** One click sorts by a column, the next turns it round, and the third goes back to attention first. */
function sortBy(column) {
  const isText = headers[column].classList.contains("text"), usual = isText ? 1 : -1;
  if (view.column !== column) Object.assign(view, { column, direction: usual });
  else if (view.direction === usual) view.direction = -usual;
  else view.column = null;

  headers.forEach((header) => header.removeAttribute("aria-sort"));
  view.sorted = unsorted;
  if (view.column !== null) {
    headers[column].setAttribute("aria-sort", view.direction > 0 ? "ascending" : "descending");
    const keys = entries.map((entry) => sortKey(entry, column)), compare = isText ? collate : (a, b) => a - b;
    const known = entries.filter(({ id }) => keys[id] !== null);
    known.sort((a, b) => view.direction * compare(keys[a.id], keys[b.id]));
    view.sorted = known.concat(entries.filter(({ id }) => keys[id] === null));
  }
  return filter();
}

function filter() {
  const words = folded(byId("search").value).split(/\s+/).filter(Boolean), onlyFlagged = byId("only-flagged").checked;
  const text = (entry) => (entry.text ??= folded([entry.name, data.groups[entry.group]?.[0] ?? "", ...entry.reasons].join(" ")));
  view.matching = view.sorted.filter(
    (entry) => (!onlyFlagged || entry.reasons.length) && words.every((word) => text(entry).includes(word)),
  );
  return turnTo(0);
}

function drawRows(shown) {
  const row = (entry) =>
    html(
      "tr",
      { class: standing(entry) },
      html("td", { class: "text" }, html("a", { class: "name", href: `#card-${entry.id}` }, entry.name)),
      ...entry.cells.map((cell, at) =>
        html("td", { class: headers[at + 1].className }, Array.isArray(cell) ? cell[0] : cell)),
    );
  const why = (entry) =>
    html("tr", { class: `why ${standing(entry)}` }, html("td", { class: "note", colspan: headers.length }, entry.reasons.join(" ")));
  const rowsOf = (entry) => (entry.reasons.length && !allListedAtTop ? [row(entry), why(entry)] : [row(entry)]);
  const heading = ([title, totals, text]) =>
    html("tr", { class: "group" },
      html("td", { colspan: headers.length }, html("b", { class: "name" }, title), " ", html("span", {}, totals), html("p", {}, text)));
  // A list that is sorted by a column runs across the groups.
  const startsGroup = (entry, at) => data.groups.length && view.column === null && entry.group !== shown[at - 1]?.group;
  const headed = (entry, at) => (startsGroup(entry, at) ? [heading(data.groups[entry.group])] : []).concat(rowsOf(entry));
  byId("rows").replaceChildren(...shown.flatMap(headed));
}

function extent(first, count) {
  const total = view.matching.length;
  if (!total) return `No ${data.noun} matches.`;
  const of = total < entries.length ? `that match, out of ${plainNumber(entries.length)}` : `${data.noun}s`;
  return `${plainNumber(first + 1)} to ${plainNumber(first + count)} of ${plainNumber(total)} ${of}`;
}

function drawPager(pager) {
  const pages = Math.ceil(view.matching.length / PAGE_SIZE), focused = [...pager.children].indexOf(document.activeElement);
  const go = (page) => {
    turnTo(Math.min(Math.max(page, 0), pages - 1));
    if (pager.closest("#details")) byId("details").scrollIntoView();
  };
  const button = (text, page) =>
    Object.assign(html("button", { type: "button" }, text), { disabled: page < 0 || page >= pages, onclick: () => go(page) });
  const number = html("input", { type: "number", min: 1, max: pages, value: view.page + 1, "aria-label": "Page" });
  // Deferred, since the change may come from the field's losing focus, during which it cannot be replaced.
  number.onchange = () => setTimeout(go, 0, (parseInt(number.value, 10) || 1) - 1);
  pager.hidden = entries.length <= PAGE_SIZE && view.matching.length === entries.length;
  pager.replaceChildren(html("span", { role: "status" }, extent(view.page * PAGE_SIZE, pageOfEntries().length)));
  if (pages > 1) pager.append(button("Previous", view.page - 1), number, button("Next", view.page + 1));
  pager.children[focused]?.focus({ preventScroll: true });
}

async function unpacked(text) {
  const bytes = Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).json();
}

function drawTable([titles, ...rows]) {
  const line = (tag, cells) => html("tr", {}, ...cells.map((cell) => html(tag, {}, cell)));
  const body = html("tbody", {}, ...rows.map((cells) => line("td", cells)));
  return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, line("th", titles)), body));
}

function drawCard(entry) {
  const card = data.packs[Math.floor(entry.id / data.packSize)][entry.id % data.packSize];
  return html(
    "article",
    { id: `card-${entry.id}`, class: `card panel ${standing(entry)}`, tabindex: -1 },
    html("header", {}, html("h3", { class: "name" }, entry.name), html("b", {}, card.headline)),
    html("p", { class: "note" }, card.facts.join(" \u00b7 ")),
    ...entry.reasons.map((reason) => html("p", { class: "reason" }, reason)),
    card.table.length && drawTable(card.table),
    card.charts.length && html("div", { class: "charts" }, ...card.charts.map(drawChart)),
    card.notes.length && html("p", { class: "note" }, card.notes.join(" ")),
  );
}

async function turnTo(page) {
  view.page = page;
  const shown = (view.shown = pageOfEntries());
  drawRows(shown);
  document.querySelectorAll(".pager").forEach(drawPager);
  byId("details").hidden = !shown.length;
  byId("cards").setAttribute("aria-busy", true);
  try {
    for (const { id } of shown) {
      const pack = Math.floor(id / data.packSize);
      if (!Array.isArray(data.packs[pack])) data.packs[pack] = await unpacked(data.packs[pack]);
      if (view.shown !== shown) return; // the reader has moved on meanwhile
    }
    byId("cards").replaceChildren(...shown.map(drawCard));
  } catch (error) {
    byId("cards").replaceChildren(`This browser cannot draw these charts. Try a newer one. (${error})`);
  }
  byId("cards").removeAttribute("aria-busy");
}

async function reveal(id) {
  if (!view.matching.includes(entries[id])) {
    byId("search").value = "";
    byId("only-flagged").checked = false;
    view.matching = view.sorted;
  }
  await turnTo(Math.floor(view.matching.indexOf(entries[id]) / PAGE_SIZE));
  byId(`card-${id}`)?.focus({ preventScroll: true });
  byId(`card-${id}`)?.scrollIntoView();
}

headers.forEach((header, column) => (header.firstElementChild.onclick = () => sortBy(column)));
byId("search").oninput = byId("only-flagged").onchange = filter;
document.addEventListener("click", ({ target }) => {
  const [, id] = target.closest("a")?.hash.match(/^#card-(\d+)$/) ?? [];
  if (id && !byId(`card-${id}`)) reveal(Number(id));
  if (target.id === "all-flagged") {
    byId("only-flagged").checked = true;
    filter();
  }
});

// On paper the list is not paged, since a buyer works through all of it.
addEventListener("beforeprint", () => {
  const printed = view.matching.slice(0, MOST_PRINTED);
  drawRows(printed);
  document.querySelector("#list .pager span").textContent = extent(0, printed.length);
});
addEventListener("afterprint", () => turnTo(view.page));

document.querySelector("#summary .panel")?.append(...data.summaryCharts.map(drawChart));
document.querySelector(".controls").hidden = entries.length < 2;
filter();
