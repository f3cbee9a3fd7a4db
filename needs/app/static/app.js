// What the pages gain from a script: dropping files, pasting cells, progress, sorting, chart readings and live what-ifs.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];

// A page that loads itself anew would cancel a link, form or download that its reader is waiting for.
let isLeaving = false;
addEventListener("beforeunload", () => (isLeaving = true));
addEventListener("pageshow", () => (isLeaving = false));

function acceptDrops(form) {
  const input = form.elements.files;
  const mark = (on) => document.body.classList.toggle("dragging", on);
  form.addEventListener("submit", () => (form.querySelector("[role=status]").textContent = form.dataset.busy));
  input.addEventListener("change", () => input.files.length && form.requestSubmit());
  addEventListener("dragover", (event) => (event.preventDefault(), mark(true)));
  addEventListener("dragleave", () => mark(false));
  addEventListener("drop", (event) => {
    mark(false);
    if (!event.dataTransfer.files.length) return;
    event.preventDefault();
    input.files = event.dataTransfer.files;
    form.requestSubmit();
  });
}

async function followProgress(form) {
  const [label, bar] = [form.querySelector("label"), form.querySelector("progress")];
  const job = await fetch(form.dataset.progress).then((answer) => answer.json()).catch(() => ({}));
  if (job.running || isLeaving) {
    if (job.stage && label.textContent !== job.stage) label.textContent = job.stage;
    bar.value = job.share ?? bar.value;
    setTimeout(followProgress, 150, form);
    return;
  }
  // If the result is a download, this page stays.
  [label.textContent, bar.value] = [form.dataset.done, 1];
  all("button, .hint", form).forEach((part) => (part.hidden = true));
  const address = new URL(location);
  address.searchParams.delete("again");
  location.replace(address);
}

// A page of the forecast before gives way to the new one, or offers it to a reader who is busy.
async function awaitForecast(notice) {
  const job = await fetch(notice.dataset.progress).then((answer) => answer.json()).catch(() => ({ running: true }));
  const isBusy = isLeaving || document.activeElement.matches("input, select");
  notice.querySelector("a").hidden = job.running;
  if (job.running || isBusy) setTimeout(awaitForecast, 1000, notice);
  else location.reload();
}

function makeSortable(table) {
  const [heads, body] = [all("th", table.tHead), table.tBodies[0]];
  const byText = new Intl.Collator(document.documentElement.lang, { numeric: true }).compare;
  heads.forEach((head, column) => {
    const button = Object.assign(document.createElement("button"), { textContent: head.textContent });
    head.replaceChildren(button);
    button.addEventListener("click", () => {
      const sorted = head.getAttribute("aria-sort");
      const rising = sorted ? sorted === "descending" : column === 0;
      const compare = (a, b) => ("order" in a.dataset ? a.dataset.order - b.dataset.order : byText(a.textContent, b.textContent));
      body.append(...[...body.rows].sort((a, b) => (rising ? 1 : -1) * compare(a.cells[column], b.cells[column])));
      heads.forEach((other) => other.removeAttribute("aria-sort"));
      head.setAttribute("aria-sort", rising ? "ascending" : "descending");
    });
  });
}

function makeSearchable(finder) {
  const plain = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase().trim();
  const [input, status] = [finder.querySelector("input"), finder.querySelector("[role=status]")];
  const rows = all("#ranking tbody tr, #groups tbody tr").map((row) => [row, plain(row.cells[0].firstChild.textContent)]);
  finder.hidden = false;
  input.addEventListener("input", () => {
    const wanted = plain(input.value);
    rows.forEach(([row, name]) => (row.hidden = !name.includes(wanted)));
    finder.parentElement.classList.toggle("searching", wanted !== "");
    status.textContent = wanted && status.dataset.text.replace("#", rows.filter(([row]) => !row.hidden).length);
  });
}

function giveReadings(chart) {
  const readings = JSON.parse(chart.dataset.readings);
  const label = Object.assign(document.createElement("span"), { className: "reading", role: "status" });
  const line = chart.appendChild(document.createElementNS(chart.namespaceURI, "path"));
  let shown = Math.max(readings.findIndex(([, , ahead]) => ahead), 0);
  const show = (index) => {
    shown = Math.min(Math.max(index, 0), readings.length - 1);
    label.textContent = readings[shown][1];
    line.setAttribute("d", `M${readings[shown][0]} 13V${chart.viewBox.baseVal.height - 16}`);
    line.setAttribute("stroke", "#1c2733");
  };
  const hide = () => ((label.textContent = ""), line.removeAttribute("d"));
  const point = (event) => {
    const x = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse()).x;
    const distances = readings.map(([at]) => Math.abs(at - x));
    show(distances.indexOf(Math.min(...distances)));
  };
  chart.tabIndex = 0;
  chart.after(label);
  chart.addEventListener("pointermove", point);
  chart.addEventListener("pointerdown", point);
  chart.addEventListener("pointerleave", (event) => event.pointerType === "mouse" && hide());
  chart.addEventListener("focus", () => show(shown));
  chart.addEventListener("blur", hide);
  chart.addEventListener("keydown", (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1, Home: -Infinity, End: Infinity }[event.key];
    if (step) event.preventDefault(), show(shown + step);
    if (event.key === "Escape") hide();
  });
}

function enliven(part) {
  all("svg[data-readings]", part).forEach(giveReadings);
  // What scrolls sideways on a phone must be reachable by keyboard.
  for (const box of all(".table, .of-1", part)) {
    if (box.scrollWidth > box.clientWidth && !box.querySelector("a, input, [tabindex]")) box.tabIndex = 0;
    // A wide chart opens at its forecast.
    if (box.matches(".of-1")) box.scrollLeft = box.scrollWidth;
  }
}

function redrawOnInput(form) {
  const [answer, status] = [document.getElementById("answer"), form.querySelector("[role=status]")];
  const controls = all("[data-usual]", form);
  const query = () => String(new URLSearchParams(controls.map((input) => [input.name, input.value])));
  let [drawn, busy] = [query(), false];
  const showValues = () =>
    all("[type=range]", form).forEach((input) => {
      const text = `${"signed" in input.dataset && input.value > 0 ? "+" : ""}${input.value.replace("-", "−")}%`;
      input.previousElementSibling.value = text;
      input.setAttribute("aria-valuetext", text);
    });
  // One request at a time, always for the newest position, so that a dragged slider builds no queue.
  async function redraw() {
    showValues();
    if (busy || query() === drawn) return;
    [drawn, busy] = [query(), true];
    try {
      const reply = await fetch(`${form.action}?${drawn}`);
      if (reply.status === 400) status.textContent = (await reply.json()).problem;
      else {
        const page = new DOMParser().parseFromString(await reply.text(), "text/html");
        if (!reply.ok || page.querySelector("main")) return location.reload();
        answer.replaceChildren(...page.body.childNodes);
        enliven(answer);
        status.textContent = answer.querySelector(".verdict").lastChild.textContent;
        history.replaceState(null, "", `?${drawn}`);
      }
    } catch {
      status.textContent = status.dataset.lost;
    }
    busy = false;
    redraw();
  }
  form.addEventListener("input", redraw);
  form.addEventListener("reset", (event) => {
    event.preventDefault();
    controls.forEach((input) => (input.value = input.dataset.usual));
    redraw();
  });
  showValues();
}

// One more row like the last, empty, for the next number or the next period.
function addRow(table) {
  const last = all("tbody tr", table).at(-1);
  const [row, grows] = [last.cloneNode(true), table.dataset.grows];
  const part = grows === "numbers" ? /(?<=:)\d+$/ : /\d{4}-\d\d-\d\d/;
  let next = last.querySelector("input").name.match(part)[0];
  if (grows === "numbers") [next, row.cells[0].textContent] = [Number(next) + 1, Number(next) + 2];
  else {
    const day = new Date(next);
    if (grows === "30") day.setUTCMonth(day.getUTCMonth() + 2, 0);
    else day.setUTCDate(day.getUTCDate() + Number(grows));
    next = day.toISOString().slice(0, 10);
    row.cells[0].textContent = day.toLocaleDateString(document.documentElement.lang, { weekday: "short", day: "numeric", month: "short", timeZone: "UTC" });
  }
  for (const input of all("input", row)) {
    [input.name, input.value] = [input.name.replace(part, next), ""];
    input.ariaLabel &&= input.ariaLabel.replace(last.cells[0].textContent, row.cells[0].textContent);
    ["aria-invalid", "title"].forEach((name) => input.removeAttribute(name));
  }
  last.after(row);
}

// Cells copied from a spreadsheet fill the table from the cell that has the focus, to the right and down.
function acceptPastes(table) {
  const fields = () => all("tbody tr", table).map((row) => all("input:not([type=hidden])", row));
  table.addEventListener("paste", (event) => {
    const lines = event.clipboardData.getData("text/plain").replace(/\r/g, "").replace(/\n+$/, "").split("\n");
    let rows = fields();
    const top = rows.findIndex((row) => row.includes(event.target));
    if (top < 0 || (lines.length === 1 && !lines[0].includes("\t"))) return;
    event.preventDefault();
    for (let count = rows.length; table.dataset.grows && count < top + lines.length; count++) addRow(table);
    rows = fields();
    const [left, warning] = [rows[top].indexOf(event.target), table.nextElementSibling];
    // Half a paste would look like a whole one, so what does not fit is refused.
    warning.hidden = lines.every((line, down) => left + line.trimEnd().split("\t").length <= (rows[top + down]?.length ?? 0));
    warning.textContent = warning.hidden ? "" : table.dataset.overflow;
    if (!warning.hidden) return;
    lines.forEach((line, down) =>
      line.split("\t").forEach((text, across) => {
        const input = rows[top + down][left + across];
        if (!input) return;
        const count = text.trim().replace(/^(\d{1,3})((?:[.,\s]\d{3})+)$/, (whole) => whole.replace(/\D/g, ""));
        // What is no number stays as it was pasted, for the server to name.
        if (input.type === "number" && Number.isNaN(Number(count))) input.type = "text";
        input.value = input.type === "number" ? count : text.trim();
      }),
    );
    table.dispatchEvent(new Event("input", { bubbles: true }));
  });
  // The newest days are at the foot.
  if (table.closest("#typing")) table.scrollTop = table.scrollHeight;
}

function warnBeforeLosing(form) {
  // A form that was refused holds entries from the start.
  let changed = Boolean(document.querySelector("main > .problem"));
  form.addEventListener("input", (event) => (changed ||= !event.target.closest(".inline")));
  form.addEventListener("submit", (event) => (changed &&= Boolean(event.submitter?.matches("[data-leaves]"))));
  addEventListener("beforeunload", (event) => changed && event.preventDefault());
}

// Its answer cannot be given twice, so a double click must not send it twice.
function sendOnce(form) {
  form.addEventListener("submit", () => form.addEventListener("submit", (event) => event.preventDefault()), { once: true });
}

// A description is read again at each change, and at each click on a count, without losing the place in the sheet.
function describeLive(form) {
  let asked = 0;
  form.querySelector("#update").hidden = true;
  async function redraw(button) {
    const number = ++asked;
    const reply = await fetch(location.href, { method: "POST", body: new URLSearchParams(new FormData(form, button)) });
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html").getElementById(form.id);
    if (number !== asked) return;
    if (!fresh) return location.reload();
    const [focused, cells] = [document.activeElement, document.getElementById("cells")];
    const scrolled = { left: cells?.scrollLeft, top: cells?.scrollTop };
    all("details", form).forEach((part) => fresh.querySelector(`[id="${part.id}"]`)?.toggleAttribute("open", part.open));
    fresh.querySelector("#update").hidden = true;
    form.replaceChildren(...fresh.childNodes);
    document.getElementById("cells")?.scrollTo(scrolled);
    const again = document.getElementById(focused.id);
    // Typing may have gone on meanwhile.
    if (again?.matches("input:not([type=checkbox]), textarea")) again.value = focused.value;
    const question = document.getElementById("counts");
    (question ?? again ?? document.querySelector("#cells")).focus({ preventScroll: !question });
  }
  form.addEventListener("change", (event) => event.target.closest("#counts") || redraw());
  form.addEventListener("submit", (event) => {
    if (["save", "discard"].includes(event.submitter?.name)) return;
    event.preventDefault();
    redraw(event.submitter);
  });
}

// The token has set its cookie, and need not stay in the address bar.
if (new URLSearchParams(location.search).has("token")) history.replaceState(null, "", location.pathname);
all(".drop").forEach(acceptDrops);
all("#lagging").forEach(awaitForecast);
all("#job").forEach(followProgress);
all("#ranking table, #groups table").forEach(makeSortable);
all("#finder").forEach(makeSearchable);
all("#what-if").forEach(redrawOnInput);
all(".entries").forEach(acceptPastes);
all("#describe").forEach(describeLive);
// The place that is chosen is the one that is saved to, whether or not it has been shown.
all("#typing #location").forEach((menu) => menu.addEventListener("change", () => (document.querySelector("#typing [type=hidden][name=location]").value = menu.value)));
all("[data-once]").forEach(sendOnce);
all("[data-guarded]").forEach(warnBeforeLosing);
enliven(document);
