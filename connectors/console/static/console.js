// The one convenience that needs a script. Everything works without it.
const all = document.getElementById("pick-all");
if (all) {
  all.hidden = false;
  all.addEventListener("change", () => {
    for (const box of document.getElementsByName("case")) box.checked = all.checked;
  });
}
