// What the scripts of both pages use.
"use strict";

const $ = (id) => document.getElementById(id);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);  // strings stay text
  return made;
}

function write(id, text) {
  if ($(id).textContent !== text) $(id).textContent = text;
}

// The sentence names the gravest findings, and a list has the rest.
function showVerdict({ text, more }) {
  write("verdict", text);
  if ($("more").textContent !== more.join("")) $("more").replaceChildren(...more.map((finding) => element("li", finding)));
}

function post(path, body) {
  return fetch(path + location.search, { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });
}
