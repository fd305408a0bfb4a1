// A class's form. Its answers are kept for this tab, so that a reload goes straight back to the seat.

const KEPT = "class";
const NAME_TAKEN = 4409;
const form = document.querySelector("#joining form");

// What the socket's address needs from this page, or null if the form has yet to be filled in.
export const answers = form ? JSON.parse(sessionStorage.getItem(KEPT)) : {};

export function admitted() {
  if (form) sessionStorage.setItem(KEPT, JSON.stringify({ ...answers, returning: true }));
}

export function forget() {
  sessionStorage.removeItem(KEPT);
}

// Shows the form again, if this page has one.
export function refused({ code, reason }) {
  if (!form) return;
  form.elements.code.value = answers.code;
  form.elements.name.value = answers.name;
  const isTaken = code === NAME_TAKEN;
  document.getElementById("objection").textContent =
    `${reason}.${isTaken ? " If that is somebody else, add a letter or two to your name." : ""}`;
  document.getElementById("return").hidden = !isTaken;
  ask();
}

export function ask() {
  form.parentElement.hidden = false;
  form.elements.code.focus();
  form.onsubmit = (event) => {
    event.preventDefault();
    const given = { ...Object.fromEntries(new FormData(form)), returning: event.submitter?.id === "return" };
    sessionStorage.setItem(KEPT, JSON.stringify(given));
    location.reload(); // textual.js connects only once
  };
}
