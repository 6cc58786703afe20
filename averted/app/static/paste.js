// Pasting into the grid. The server says where each figure goes, or gives a form with its questions.
"use strict";

const pasting = document.getElementById("pasting"), grid = document.querySelector('[data-paste="grid"]');
let pasted = null;

function addYear(year, name) {
  const heads = all("[data-year]", grid), later = heads.find((head) => Number(head.dataset.year) > year);
  const position = later ? later.cellIndex : heads.at(-1).cellIndex + 1;
  const head = Object.assign(document.createElement("th"), { scope: "col", textContent: name });
  head.dataset.year = year;
  grid.tHead.rows[0].insertBefore(head, later ?? null);
  for (const row of grid.tBodies[0].rows) {
    row.insertCell(position).append(Object.assign(document.createElement("input"), {
      name: `${row.dataset.method}:${year}`,
      ariaLabel: `${row.cells[0].textContent}, ${name}`,
      autocomplete: "off",
      inputMode: "decimal",
    }));
  }
}

function fill({ years, cells }) {
  const methods = all("[data-method]", grid).map((row) => row.dataset.method);
  if (Object.keys(cells).some((name) => !methods.includes(name.split(":")[0]))) throw new Error("The methods have changed.");
  for (const [year, name] of years) addYear(year, name);
  for (const [name, text] of Object.entries(cells)) grid.closest("form").elements[name].value = text;
  grid.dispatchEvent(new Event("input"));
}

// The form is the server's own template, in which all that was pasted is escaped.
function ask(form) {
  pasting.innerHTML = form;
  if (!pasting.open) pasting.showModal();
  (pasting.querySelector('[aria-invalid="true"]') ?? pasting.querySelector("[data-new]") ?? pasting.querySelector("h2")).focus();
}

async function send(answers = []) {
  const own = pasted = [...pasted];
  try {
    const reply = await fetch("/paste", { method: "POST", body: new URLSearchParams([...own, ...answers]) });
    const content = await reply.text();
    // It may have been cancelled, or another may have been sent, in the meantime.
    if (own !== pasted) return;
    if (!reply.ok) throw new Error(reply.statusText);
    if (!reply.headers.get("content-type").includes("json")) return ask(content);
    fill(JSON.parse(content));
  } catch {
    show("unpasted", true);
    document.getElementById("unpasted").scrollIntoView({ block: "nearest" });
  }
  pasting.close();
}

onTablePasted(grid, (start, text) => {
  show("unpasted", false);
  pasted = [
    ["text", text],
    ["at", start.name],
    ["organisation", start.form.elements.organisation.value],
    ...all("[data-method]", grid).map((row) => ["row", row.dataset.method]),
    ...all("[data-year]", grid).map((head) => ["year", head.dataset.year]),
    ...all("input:disabled", grid).map((input) => ["grey", input.name]),
  ];
  send();
});
pasting.addEventListener("submit", (event) => {
  event.preventDefault();
  send(new FormData(event.target));
});
pasting.addEventListener("cancel", () => { pasted = null; });
pasting.addEventListener("click", ({ target }) => {
  if (!target.matches("[data-cancel]")) return;
  pasted = null;
  pasting.close();
});
