// Every page works as a plain form. This adds dropping, pasting, progress and a watch on the files.
"use strict";

const all = (selector, within = document) => [...within.querySelectorAll(selector)];
const show = (id, isShown) => { document.getElementById(id).hidden = !isShown; };
const json = async (address) => (await fetch(address)).json();

const address = new URL(location);
if (address.searchParams.has("token")) {
  address.searchParams.delete("token");
  history.replaceState(null, "", address);
}
document.querySelector('.languages [name="back"]').value = address.pathname + address.search;
document.querySelector('[aria-invalid="true"]')?.focus();

const job = document.querySelector("[data-job]");
async function follow() {
  const now = await json(`/progress/${job.dataset.job}`);
  if (now === null) return location.reload();
  document.getElementById("step").textContent = now.step;
  const bar = job.querySelector("progress");
  if (now.share === null) bar.removeAttribute("value");
  else bar.value = now.share;
  return follow();
}
if (job) follow().catch(() => show("offline", true));
else setInterval(async () => {
  if (document.hidden) return;
  const state = await json("/state").catch(() => null);
  show("offline", state === null);
  show("outside", state !== null && state !== document.body.dataset.state);
}, 3000);

// A list that is moved through with the keys is only sent with the button or Enter.
let byKeys = false;
addEventListener("keydown", () => { byKeys = true; });
addEventListener("pointerdown", () => { byKeys = false; });
for (const form of all("[data-at-once]")) {
  const names = form.dataset.atOnce.split(" ");
  if (!form.querySelector("select")) form.hidden = true;
  form.addEventListener("change", ({ target }) => {
    if (!byKeys && (!names[0] || names.includes(target.name))) form.submit();
  });
}

for (const zone of all(".drop")) {
  addEventListener("dragover", (event) => { event.preventDefault(); zone.classList.add("over"); });
  addEventListener("dragleave", () => zone.classList.remove("over"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    zone.control.files = event.dataTransfer.files;
    zone.closest("form").querySelector("button").focus();
  });
}

const inputsOf = (row) => all('input:not([type="hidden"], [type="checkbox"])', row);

function addRow(body) {
  const last = body.rows[body.rows.length - 1], row = last.cloneNode(true);
  const number = Number(last.querySelector('[name="row"]').value) - 1;
  row.querySelector('[name="row"]').value = number;
  for (const input of inputsOf(row)) {
    input.name = `${number}:${input.name.split(":")[1]}`;
    input.value = input.defaultValue;
  }
  body.append(row);
}

// One cell's text is left to the browser. The grid's own pasting is in paste.js.
function onTablePasted(table, paste) {
  table.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text) || !event.target.matches("input")) return;
    event.preventDefault();
    paste(event.target, text);
  });
}

// A block of cells goes from the cell in focus.
function pasteRows(start, text) {
  const block = text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim()));
  const body = start.closest("tbody"), top = start.closest("tr").sectionRowIndex;
  const left = inputsOf(start.closest("tr")).indexOf(start);
  while (body.rows.length < top + block.length) addRow(body);
  const filled = block.flatMap((line, n) => line.map((cell, m) => [inputsOf(body.rows[top + n])[left + m], cell]));
  const lacking = filled.filter(([input, cell]) => cell && !input).map(([, cell]) => cell);
  const notice = document.getElementById("unpasted");
  notice.textContent = notice.dataset.text.split("{text}").join(lacking.slice(0, 8).join("; "));
  notice.hidden = !lacking.length;
  if (lacking.length) return notice.scrollIntoView({ block: "nearest" });
  for (const [input, cell] of filled) if (input) input.value = cell;
  start.closest("table").dispatchEvent(new Event("input"));
}

for (const table of all("[data-paste]")) {
  if (table.dataset.paste === "rows") onTablePasted(table, pasteRows);
  table.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, Enter: 1 }[event.key], row = event.target.closest("tr");
    if (!step || (event.target.list && event.key !== "Enter")) return;
    event.preventDefault();
    const next = table.tBodies[0].rows[row.sectionRowIndex + step];
    if (next) inputsOf(next)[inputsOf(row).indexOf(event.target)]?.select();
  });
  let isEdited = false;
  table.addEventListener("input", () => { isEdited = true; });
  table.closest("form").addEventListener("submit", () => { isEdited = false; });
  addEventListener("beforeunload", (event) => { if (isEdited) event.preventDefault(); });
}
