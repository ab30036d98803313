// Replaces the script of MkDocs' search plugin. That one needs a web worker, which a page on disk
// cannot start, and reads the dashes of a flag as operators. This one looks for the words as typed.

const EXCERPT_CHARS = 100;
const TITLE_WEIGHT = 10;

const count = (text, word) => text.toLowerCase().split(word).length - 1;

function result({ location, title, text }, word) {
  const at = Math.max(text.toLowerCase().indexOf(word), 0);
  const link = Object.assign(document.createElement("a"), { href: location, textContent: title });
  const [article, heading, excerpt] = ["article", "h3", "p"].map((tag) =>
    document.createElement(tag),
  );
  heading.append(link);
  excerpt.append(`… ${text.slice(Math.max(at - EXCERPT_CHARS, 0), at + EXCERPT_CHARS)} …`);
  article.append(heading, excerpt);
  return article;
}

/** The sections that hold every word, those with the most matches first. */
function search(query) {
  const words = query.toLowerCase().match(/[^\s"`]+/g) ?? [];
  const matches = ({ title, text }, word) => TITLE_WEIGHT * count(title, word) + count(text, word);
  const score = (section) => words.reduce((total, word) => total + matches(section, word), 0);
  return window.manualSections
    .filter((section) => words.length && words.every((word) => matches(section, word)))
    .sort((one, other) => score(other) - score(one))
    .map((section) => result(section, words[0]));
}

function connectSearchPage(box, results) {
  box.value = new URLSearchParams(location.search).get("q") ?? "";
  box.oninput = () => {
    const found = search(box.value);
    results.replaceChildren(...(found.length ? found : [results.dataset.noResultsText]));
  };
  box.oninput();
}

const searchBox = document.getElementById("mkdocs-search-query");
if (searchBox) {
  // docs/hooks.py writes this file.
  const sections = Object.assign(document.createElement("script"), { src: "search/sections.js" });
  sections.onload = () =>
    connectSearchPage(searchBox, document.getElementById("mkdocs-search-results"));
  document.head.append(sections);
}
