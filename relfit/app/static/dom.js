// Building elements. Children that are strings become text, so users' text is never markup.

export const $ = (id) => document.getElementById(id);

export function el(tag, properties = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties)) {
    if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  element.append(...children.flat(Infinity).filter(Boolean));
  return element;
}

// `choices` are values, or [value, label] pairs. The present value is listed even if it is not among them.
export function menu(properties, choices, value, change) {
  const pairs = choices.map((each) => (Array.isArray(each) ? each : [each, each]));
  if (!pairs.some(([each]) => each === value)) pairs.push([value, value]);
  const options = pairs.map(([each, label]) => el("option", { value: each, selected: each === value }, label));
  return el("select", { ...properties, onchange: (event) => change(event.target.value) }, options);
}

// Replace an element's content, leaving the focus, the caret and what was scrolled or unfolded as they were.
export function refill(parent, ...children) {
  const { id, selectionStart, selectionEnd } = parent.contains(document.activeElement) ? document.activeElement : {};
  const parts = [...parent.querySelectorAll("details[id], .rows[id]")];
  const kept = parts.map(({ id, open, scrollLeft, scrollTop }) => ({ id, open, scrollLeft, scrollTop }));
  parent.replaceChildren(...children.flat(Infinity).filter(Boolean));
  for (const each of kept) Object.assign($(each.id) ?? {}, each);
  $(id)?.focus({ preventScroll: true });
  if (selectionStart != null) $(id)?.setSelectionRange(selectionStart, selectionEnd);
}

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
