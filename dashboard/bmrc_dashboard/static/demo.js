// Works the simulator without leaving the page, and offers only the strings that a part is in.
import { morph } from "./morph.js";

const part = document.getElementById("demo-part");
const string = document.getElementById("demo-string");
// One at a time, so that buttons reach the simulator in the order in which they were pressed.
let queue = Promise.resolve();

async function send(address, body) {
  const answer = await fetch(address, { method: "POST", body });
  const fresh = new DOMParser().parseFromString(await answer.text(), "text/html");
  if (!fresh.getElementById("demo-problem")) return location.reload();
  for (const region of document.querySelectorAll("#demo-problem, main [data-live]")) {
    morph(region, fresh.getElementById(region.id));
  }
}

document.getElementById("main").addEventListener("submit", (event) => {
  const address = event.target.getAttribute("action");
  if (!address.startsWith("/demo/")) return;
  event.preventDefault();
  const body = new URLSearchParams(new FormData(event.target, event.submitter));
  // The frame tells of a lost server.
  queue = queue.then(() => send(address, body)).catch(() => {});
});

// A small station's page has no such field.
part?.addEventListener("input", () => {
  const chosen = [...part.list.options].find((option) => option.value === part.value.trim());
  const offered = chosen && ["", ...JSON.parse(chosen.dataset.strings)];
  for (const option of string.options) option.disabled = Boolean(offered) && !offered.includes(option.value);
  if (string.selectedOptions[0].disabled) string.value = "";
});
