// Typesets each formula, which the Markdown extension leaves between \( \) or \[ \].
for (const formula of document.querySelectorAll(".arithmatex")) {
  katex.render(formula.textContent.trim().slice(2, -2), formula, {
    displayMode: formula.tagName === "DIV",
  });
}
