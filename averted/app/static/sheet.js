// The import's page works as plain forms and links. This sends them without leaving the page,
// and lets the cells be chosen with the mouse or the keys.
"use strict";
(() => {
  const FINISH_AFTER = 800;
  const byId = (id) => document.getElementById(id);
  const cellAt = (at) => (at ? document.querySelector(`#window [data-at="${CSS.escape(at)}"]`) : null);
  let latest = 0, timer, usesKeys = false;

  function prepare() {
    const root = byId("import");
    (cellAt(root.dataset.at) ?? document.querySelector("#window tbody td") ?? root).tabIndex = 0;
    clearTimeout(timer);
    if (root.dataset.finish) timer = setTimeout(finish, FINISH_AFTER, root.dataset.finish, latest);
  }

  // In a large file, the guesses look again once an edit has been shown.
  async function finish(address, turn) {
    await fetch(address, { method: "POST" });
    if (turn === latest) await load(location.href, {}, { isQuiet: true });
  }

  // What is typed and not yet sent outlives another click, unless the draft itself has changed.
  const unsent = (root) => [...root.querySelectorAll(".labels [name^=label], .labels [name^=times]")]
    .filter((input) => input.value).map((input) => [input.getAttribute("aria-label"), input.value]);

  async function load(address, options, { focus, isQuiet } = {}) {
    const turn = isQuiet ? latest : ++latest, old = byId("import");
    if (!isQuiet) old.setAttribute("aria-busy", "true");
    const reply = await fetch(address, options).catch(() => null);
    const text = reply && await reply.text();
    if (turn !== latest) return;
    old.removeAttribute("aria-busy");
    if (!reply) return void (byId("offline").hidden = false);
    const page = new DOMParser().parseFromString(text, "text/html"), fresh = page.getElementById("import");
    if (!fresh) return void old.prepend(...page.querySelectorAll("main .notice.bad, main h1"));
    const { scrollTop, scrollLeft } = byId("window"), active = document.activeElement;
    const first = (root) => root.querySelector("#window tbody td")?.dataset.at + root.querySelector(".tabs [aria-current]")?.textContent;
    const isSame = first(old) === first(fresh), typed = unsent(old);
    const opened = [...old.querySelectorAll("details[id][open]")].map((own) => own.id);
    old.replaceWith(fresh);
    for (const id of opened) byId(id).open = true;
    for (const [label, value] of typed) {
      const input = fresh.querySelector(`.labels [aria-label="${CSS.escape(label)}"]`);
      if (input) input.value = value;
    }
    if (isSame) byId("window").scrollTo(scrollLeft, scrollTop);
    if (reply.ok) history.replaceState(null, "", reply.url);
    prepare();
    const chosen = cellAt(fresh.dataset.at), fault = fresh.querySelector(".notice.bad");
    if (focus === "cell") chosen?.scrollIntoView({ block: "nearest", inline: "nearest" });
    const target = focus === "panel" ? byId("panel") : focus === "cell" ? chosen
      : (active.id && byId(active.id)) || cellAt(active.dataset.at) || (isQuiet ? null : byId("doubts"));
    target?.focus({ preventScroll: focus !== "panel" });
    if (!reply.ok) fault?.scrollIntoView({ block: "nearest" });
    else if (focus === "cell") byId("panel")?.scrollIntoView({ block: "nearest" });
    byId("said").textContent = (focus ? byId("why") : byId("state") ?? byId("add"))?.textContent ?? "";
  }

  function choose(cell, extends_, focus) {
    const root = byId("import"), address = new URL(root.dataset.address, location);
    const from = extends_ && root.dataset.at;
    address.searchParams.set("at", from || cell.dataset.at);
    if (from) address.searchParams.set("to", cell.dataset.at);
    return load(address, {}, { focus });
  }

  addEventListener("pointerdown", () => { usesKeys = false; });
  addEventListener("click", (event) => {
    const cell = event.target.closest("#window [data-at]"), link = event.target.closest("a[data-view]");
    if (cell) choose(cell, event.shiftKey, "cell");
    if (link) {
      event.preventDefault();
      load(link.href, {}, { focus: new URL(link.href).searchParams.has("at") ? "cell" : undefined });
    }
  });

  addEventListener("submit", (event) => {
    const form = event.target;
    if (!form.closest("#import") || event.submitter?.hasAttribute("data-leaves")) return;
    event.preventDefault();
    // A list sends itself, so its button may be pressed while that is under way.
    if (form.dataset.sent) return;
    form.dataset.sent = "true";
    setTimeout(() => delete form.dataset.sent, 3000);
    const fields = new FormData(form, event.submitter), action = form.getAttribute("action");
    if (form.getAttribute("method") === "post") load(action, { method: "POST", body: fields });
    else load(`${action}?${new URLSearchParams(fields)}`, {}, { focus: "cell" });
  });

  // A list that is moved through with the keys is only sent with its button or Enter.
  addEventListener("change", ({ target }) => {
    if (!usesKeys && target.matches("select[data-sends]") && target.value) target.form.requestSubmit();
  });

  addEventListener("keydown", (event) => {
    usesKeys = true;
    const cell = event.target.closest("#window [data-at]");
    if (event.key === "Escape") return void document.querySelector('#window [tabindex="0"]')?.focus();
    if (!cell) return;
    if (event.key === "Enter" || event.key === " ") {
      event.preventDefault();
      return void choose(cell, event.shiftKey, "panel");
    }
    const step = { ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1], PageUp: [-15, 0], PageDown: [15, 0] }[event.key];
    if (!step) return;
    event.preventDefault();
    const rows = cell.closest("table").rows, row = cell.parentElement.rowIndex;
    const next = rows[Math.min(Math.max(row + step[0], 0), rows.length - 1)].cells[cell.cellIndex + step[1]];
    if (next?.dataset.at && next !== cell) {
      [cell.tabIndex, next.tabIndex] = [-1, 0];
      return void next.focus();
    }
    const move = byId(`move-${step[0] < 0 ? "up" : step[0] ? "down" : step[1] < 0 ? "back" : "on"}`);
    if (move) load(move.href, {}).then(() => document.querySelector('#window [tabindex="0"]').focus());
  });

  prepare();
})();
