// Fills the page's slots with the blocks for the model, stock and period that the reader picks.

const controls = document.getElementById("controls");
const explorer = document.getElementById("explorer");
const chooser = document.getElementById("chooser");
const pointed = add(document.body, "div", { id: "pointed", hidden: "" });
const unpacked = new Map();

async function unpack(name) {
  const bytes = Uint8Array.from(atob(document.getElementById(`blocks-${name}`).textContent), (letter) => letter.charCodeAt(0));
  const text = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).text();
  return text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
}

function blocksOf(name) {
  if (!unpacked.has(name)) unpacked.set(name, unpack(name));
  return unpacked.get(name);
}

function currentChoice() {
  const { model, stock, period } = controls.elements;
  const ticked = [...controls.querySelectorAll("[name=procedure]:checked")];
  return {
    model: model.value,
    stock: Number(stock.value),
    period: Number(period.value),
    together: Number(controls.dataset.together),
    procedures: new Set(ticked.map((box) => Number(box.value))),
  };
}

function fill(slot, blocks, choice) {
  const wasUnfolded = [...slot.querySelectorAll(".unfold input")].map((box) => box.checked);
  slot.replaceChildren();
  for (const block of blocks) {
    const holder = add(slot, "div", { class: "block" });
    if (block.html) holder.innerHTML = block.html; // escaped when the page was made
    else drawPlot(holder, block, choice);
  }
  slot.querySelectorAll(".unfold input").forEach((box, at) => (box.checked = Boolean(wasUnfolded[at])));
}

function markWideTables() {
  for (const box of document.querySelectorAll(".scroll")) box.classList.toggle("wide", box.scrollWidth > box.clientWidth + 1);
}

async function show() {
  explorer.setAttribute("aria-busy", "true");
  const choice = currentChoice();
  const blocks = [...(await blocksOf("common")), ...(await blocksOf(choice.model))].filter(
    (block) => (block.stock ?? choice.stock) === choice.stock && (block.period ?? choice.period) === choice.period,
  );
  if (choice.model !== controls.elements.model.value) return; // another was picked meanwhile
  explorer.hidden = false;
  const sections = [...explorer.querySelectorAll("section")];
  const beingRead = sections.find((section) => section.getBoundingClientRect().bottom > controls.offsetHeight);
  const top = beingRead?.getBoundingClientRect().top;
  for (const section of sections) {
    const slots = [...section.querySelectorAll("[data-slot]")];
    const contents = slots.map((slot) => blocks.filter((block) => block.name === slot.dataset.slot));
    section.hidden = !contents.flat().length;
    slots.forEach((slot, at) => fill(slot, contents[at], choice));
  }
  markWideTables();
  if (beingRead && !beingRead.hidden) scrollBy(0, beingRead.getBoundingClientRect().top - top);
  chooser.querySelector("summary span").textContent = `${choice.procedures.size} of ${chooser.querySelectorAll("input").length}`;
  explorer.setAttribute("aria-busy", "false");
}

function showDetail(event) {
  pointed.textContent = event.target.closest?.("[data-detail]")?.dataset.detail ?? "";
  pointed.hidden = !pointed.textContent;
  if (pointed.hidden) return;
  pointed.style.left = "0";
  pointed.style.left = `${Math.max(4, Math.min(event.clientX + 12, innerWidth - pointed.offsetWidth - 20))}px`;
  pointed.style.top = `${event.clientY - pointed.offsetHeight - 12}px`;
}

if (window.DecompressionStream) {
  let drawnWidth = innerWidth;
  document.getElementById("no-script").hidden = true;
  controls.addEventListener("change", show);
  addEventListener("resize", () => drawnWidth !== (drawnWidth = innerWidth) && show());
  addEventListener("pointermove", showDetail);
  addEventListener("pointerdown", showDetail);
  addEventListener("scroll", () => (pointed.hidden = true));
  addEventListener("click", (event) => (chooser.open &&= chooser.contains(event.target)));
  addEventListener("keydown", (event) => (chooser.open &&= event.key !== "Escape"));
  addEventListener("beforeprint", () => document.querySelectorAll("details:not(#chooser)").forEach((one) => (one.open = true)));
  show();
}
