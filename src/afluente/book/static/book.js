// Conveniences only: every page reads in full without this file.
for (const button of document.querySelectorAll("button[data-opens]")) {
  const labels = [button.textContent, button.dataset.undo];
  let open = false;
  button.hidden = false;
  button.addEventListener("click", () => {
    open = !open;
    button.textContent = labels[Number(open)];
    for (const details of document.querySelectorAll(button.dataset.opens)) details.open = open;
  });
}

const menu = document.querySelector("nav details");
menu.addEventListener("click", (event) => {
  if (event.target.closest("a")) menu.open = false;
});
