// Comforts only: every page works without this file.

// "/" goes to the search box.
document.addEventListener("keydown", (event) => {
  if (event.key === "/" && !event.target.closest("input, select, textarea")) {
    event.preventDefault();
    document.querySelector("input[type=search]")?.select();
  }
});

// A form that is being saved looks busy.
document.addEventListener("submit", (event) => {
  if (event.target.method === "post") event.target.setAttribute("aria-busy", "true");
});

// An effect that was shown no longer holds once a field is typed in, so Enter must show the new one.
document.addEventListener("input", (event) => event.target.form?.querySelector(".effect")?.remove());

// The morning's slower counts.
for (const tile of document.querySelectorAll("[data-count]")) {
  fetch(tile.dataset.count, { redirect: "error" }).then(async (answer) => {
    const count = answer.ok ? await answer.text() : "–";
    tile.querySelector("b").textContent = count;
    tile.classList.toggle("waits", answer.ok && count !== "0");
  });
}
