// Conveniences. Everything works without them.
const all = document.getElementById("pick-all");
if (all) {
  all.hidden = false;
  all.addEventListener("change", () => {
    for (const box of document.getElementsByName("case")) box.checked = all.checked;
  });
}

// A claim's form shows only the fields that its purpose needs.
for (const field of document.querySelectorAll("[data-when]")) {
  const purpose = field.closest("form").elements.kind;
  const update = () => { field.hidden = !field.dataset.when.split(" ").includes(purpose.value); };
  purpose.addEventListener("change", update);
  window.addEventListener("pageshow", update);
}
