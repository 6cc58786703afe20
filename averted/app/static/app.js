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

// A block of cells goes by its own headings where it has them, and else from the cell in focus.
async function paste(table, start, block) {
  const body = table.tBodies[0], top = start.closest("tr").sectionRowIndex;
  const left = inputsOf(start.closest("tr")).indexOf(start), heads = all("[data-year]", table);
  let rows = null, columns = null;
  const lacking = [];
  if (table.dataset.paste === "grid") {
    const isWord = (text) => /\p{L}{2}/u.test(text), isYear = (text) => /^(FY ?)?(19|20)\d\d([-/]\d{2,4})?$/.test(text);
    const hasSide = block.slice(block.length > 1 ? 1 : 0).some((line) => isWord(line[0]));
    const names = hasSide ? block.map((line) => line.shift()) : [];
    const methods = await json(`/methods?${new URLSearchParams(names.map((name) => ["name", name]))}`);
    if (hasSide && block[0].length > 1 && block.every((line) => isWord(line[0]))) block.forEach((line) => line.shift());
    // 2024 can also be a number of services.
    if (block.length > 1 && block[0].every(isYear) && (hasSide ? !methods[0] : confirm(table.dataset.ask))) {
      [names, methods].forEach((list) => list.shift());
      columns = block.shift().map((text) => {
        const found = heads.findIndex((head) => [head.dataset.year, head.textContent].includes(text));
        if (found < 0) lacking.push(text);
        return found;
      });
    }
    if (hasSide) {
      rows = methods.map((method) => [...body.rows].findIndex((row) => row.dataset.method === method));
      lacking.push(...names.flatMap((name, n) => {
        const first = rows.indexOf(rows[n]);
        return rows[n] < 0 ? [name] : first < n ? [`${names[first]} + ${name}`] : [];
      }));
    }
  } else {
    while (body.rows.length < top + block.length) addRow(body);
  }
  const filled = block.flatMap((line, n) => line.map((text, m) => {
    const row = body.rows[rows ? rows[n] : top + n];
    return [row && inputsOf(row)[columns ? columns[m] : left + m], text];
  }));
  if (!lacking.length) {
    lacking.push(...filled.filter(([input, text]) => text && (!input || input.disabled)).map(([, text]) => text));
  }
  const notice = document.getElementById("unpasted");
  notice.textContent = notice.dataset.text.split("{text}").join(lacking.slice(0, 8).join("; "));
  notice.hidden = !lacking.length;
  if (lacking.length) return notice.scrollIntoView({ block: "nearest" });
  for (const [input, text] of filled) if (input && !input.disabled) input.value = text;
}

for (const table of all("[data-paste]")) {
  table.addEventListener("paste", (event) => {
    const text = event.clipboardData.getData("text/plain").replace(/[\r\n]+$/, "");
    if (!/[\t\n]/.test(text)) return;
    event.preventDefault();
    paste(table, event.target, text.split(/\r?\n/).map((line) => line.split("\t").map((cell) => cell.trim())));
  });
  table.addEventListener("keydown", (event) => {
    const step = { ArrowUp: -1, ArrowDown: 1, Enter: 1 }[event.key], row = event.target.closest("tr");
    if (!step || (event.target.list && event.key !== "Enter")) return;
    event.preventDefault();
    const next = table.tBodies[0].rows[row.sectionRowIndex + step];
    if (next) inputsOf(next)[inputsOf(row).indexOf(event.target)]?.select();
  });
  let isEdited = false;
  for (const name of ["input", "paste"]) table.addEventListener(name, () => { isEdited = true; });
  table.closest("form").addEventListener("submit", () => { isEdited = false; });
  addEventListener("beforeunload", (event) => { if (isEdited) event.preventDefault(); });
}
