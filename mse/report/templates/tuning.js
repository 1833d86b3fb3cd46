// Each slider picks a stop on its frontier. A mark's `procedure` is the stop that it belongs to.

const plotsBySection = JSON.parse(document.getElementById("plots").textContent);
const sections = [...document.querySelectorAll(".frontier")];

function show(section, plots) {
  const slider = section.querySelector("input[type=range]");
  const stops = [...section.querySelectorAll(".stop")];
  const chosen = slider.valueAsNumber;
  stops.forEach((stop, at) => (stop.hidden = at !== chosen));
  section.querySelector("output").textContent = stops[chosen].dataset.accepted;
  slider.setAttribute("aria-valuetext", stops[chosen].dataset.accepted);
  const holder = section.querySelector(".plots");
  const [left, top] = [scrollX, scrollY];
  holder.replaceChildren();
  const cells = plots.map(() => add(holder, "div"));
  plots.forEach((plot, at) => drawPlot(cells[at], plot, { procedures: new Set([chosen]) }));
  scrollTo(left, top); // the page was shorter while they were gone
}

const showAll = () => sections.forEach((section, at) => show(section, plotsBySection[at]));
let drawnWidth = innerWidth;
sections.forEach((section, at) => {
  section.querySelector(".slider").hidden = false;
  section.querySelector("input[type=range]").addEventListener("input", () => show(section, plotsBySection[at]));
});
addEventListener("resize", () => drawnWidth !== (drawnWidth = innerWidth) && showAll());
addEventListener("beforeprint", () => document.querySelectorAll("details").forEach((one) => (one.open = true)));
showAll();
