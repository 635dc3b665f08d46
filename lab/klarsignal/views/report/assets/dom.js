"use strict";

const DATA = JSON.parse(document.getElementById("data").textContent);

// Children that are strings become text, so nothing that a user typed is ever read as markup.
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...children.flat().filter((child) => child || child === 0));
  return element;
}

const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const byId = (id) => document.getElementById(id);
const words = (name) => name.replaceAll("_", " ");

function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

// What a click does, Enter and the space bar do too.
function pressable(element, act) {
  const key = (event) => {
    if (event.key !== "Enter" && event.key !== " ") return;
    event.preventDefault();
    act();
  };
  return fill(element, { tabindex: 0, role: "button", click: act, keydown: key }, []);
}

// To a tenth, as the terminal and the result's sentences give it: an exact half goes to the even digit.
const tenths = (seconds) => (seconds % 1 === 0.25 ? seconds - 0.01 : seconds).toFixed(1);
