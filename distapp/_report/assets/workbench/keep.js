// Variants side by side, and downloads.

function showVariants() {
  const column = ({ name, figures }) => {
    const open = button("Open", () => {
      bench.preview = false;
      act("open_variant", () => ({ name }));
    });
    const drop = button("Delete", () => confirm(`Delete the variant ${name}?`) && act("delete_variant", () => ({ name })));
    return [name ?? "Start", figures, name === null ? [open] : [open, drop]];
  };
  const [start, ...kept] = bench.view.variants.map(column);
  showSides(one("#variants"), [["Now", bench.view.now], ...kept.reverse(), start]);
}

one("#variant-form").onsubmit = (event) => {
  event.preventDefault();
  const name = event.target.variant.value;
  event.target.reset();
  act("keep_variant", () => ({ name }));
};

for (const control of all("[data-file]")) {
  control.onclick = () =>
    enqueue(async () => {
      const reply = await ask(control.dataset.file);
      const [href, [, download]] = [URL.createObjectURL(await reply.blob()), reply.headers.get("Content-Disposition").split('"')];
      Object.assign(document.createElement("a"), { href, download }).click();
      setTimeout(() => URL.revokeObjectURL(href), MESSAGE_MS);
    }, control);
}
