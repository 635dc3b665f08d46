
const MOST_LOG_ROWS = 400;
const OLD_AFTER_MS = 3000;
const NAMES = {
  area: "Area", atc: "ATC group", balise: "Balise group", line: "Line", points: "Points", route: "Route", section: "Section",
  signal: "Signal", site: "Site", train: "Train",
};
const LIVE = new URL("live?paced", location.href).href.replace(/^http/, "ws");
const scene = new Scene(document.querySelector(".diagram > svg"), DATA.layout);
const objects = new Map(DATA.objects.map((each) => [keyOf(each.kind, each.id), each]));
const socket = new WebSocket(LIVE);
const asked = new Map();
let lastNumber = 0;
let frame = { paused: false };
let selected = null;
let menuShown = null;
let hasShownTrain = false;
let heardAt = performance.now();

const sentence = (text) => text[0].toUpperCase() + text.slice(1) + (/[.?]$/.test(text) ? "" : ".");

function tell(text, standing) {
  byId("reply").replaceChildren(standing ? html("span", { class: `standing ${standing}` }, text[0]) : text[0], " ", text[1] ?? "");
}

// A refusal stays until it is dismissed, whatever is accepted meanwhile.
function refuse(text) {
  tell(text, "refused");
  const item = html("li", {}, html("span", { class: "standing" }, text[0]), html("span", {}, text[1]),
    html("button", { click: () => item.remove() }, "Dismiss"));
  byId("refusals").prepend(item);
}

function send(request, hear) {
  asked.set(++lastNumber, hear);
  socket.send(JSON.stringify({ number: lastNumber, request }));
}

// With `what`, the reply is told even if all went well.
function ask(request, what) {
  if (socket.readyState !== WebSocket.OPEN) return refuse([`Not sent: ${what ?? request.do}.`, "The panel has no connection to the run."]);
  send(request, (reasons) => {
    if (reasons.length) refuse([what ? `Refused: ${what}.` : "Refused.", reasons.map(sentence).join(" ")]);
    else if (what) tell([`Accepted: ${what}.`], "pass");
  });
  if (what) tell([`Sent: ${what}.`, frame.paused ? "The run is paused. Step or resume it to get the reply." : ""]);
}

function hear(number, reasons) {
  asked.get(number)?.(reasons);
  asked.delete(number);
}

function askWhy() {
  const thing = selected;
  if (!["train", "route"].includes(thing?.kind) || frame.result || socket.readyState !== WebSocket.OPEN) return;
  send({ do: "why", kind: thing.kind, id: thing.id }, (sentences) => thing === selected && setText(byId("why"), sentences.join(" ")));
}

// Of the interlocking's cold start, and of each route's release.
function showDelays(now) {
  const left = (id) => (scene.get("delay", id).until ?? 0) - now;
  const routes = DATA.routes.filter(({ id }) => scene.get("route", id).shows === "releasing" && left(id) > 0);
  setText(byId("delays"), [
    left("") > 0 && `The interlocking takes commands again in ${Math.ceil(left(""))} s.`,
    ...routes.map(({ id }) => `Route ${id} stays locked for at least another ${Math.ceil(left(id))} s.`),
  ].filter(Boolean).join(" "));
}

function command(verb, target) {
  const [, how] = verb.split("throw_");
  ask({ do: "command", verb, target }, how ? `throw ${target} ${how}` : `${words(verb)} ${target}`);
}

// A plant that is taller than the window opens where its first train is, unless it has been scrolled by then.
function showFirstTrain() {
  const [first] = scene.trains.values(), box = scene.root.parentElement;
  if (!first || hasShownTrain) return;
  hasShownTrain = true;
  if (!box.scrollTop) box.scrollBy(0, first.nose.getBoundingClientRect().y - box.getBoundingClientRect().y - box.clientHeight / 2);
}

const routesFrom = (thing) => (thing?.kind === "signal" ? DATA.routes.filter((route) => route.start === thing.id) : []);
const hasLeft = (train) => scene.states.get(keyOf("train", train)) === null;
const isSet = (route) => (scene.get("route", route.id).shows ?? "free") !== "free";

function setRoute(route) {
  command(route.kind === "shunting" ? "set_route" : byId("setting").value, route.id);
  select(null);
}

function select(thing) {
  selected = thing;
  for (const element of scene.root.querySelectorAll(".selected, .offered")) element.classList.remove("selected", "offered");
  const mark = (kind, id, name) => scene.elements.get(keyOf(kind, id))?.forEach((element) => element.classList.add(name));
  if (thing) mark(thing.kind, thing.id, "selected");
  for (const route of routesFrom(thing)) mark(...route.end, "offered");
  setText(byId("why"), "");
  askWhy();
  showMenu();
}

function clicked(kind, id) {
  const route = routesFrom(selected).find(({ end }) => end[0] === kind && end[1] === id);
  const thing = objects.get(keyOf(kind, id));
  if (route) setRoute(route);
  else select(thing === selected ? null : thing);
}

// What has been typed or chosen stays while the menu is built anew.
const numberField = (name, label, value, limits) => html("input", { "data-key": name, "aria-label": label, type: "number", step: "any", required: true, value, ...limits });
const FIELDS = {
  message: html("select", { "data-key": "message", "aria-label": "Message" }, DATA.messages.map(([nid, name]) => html("option", { value: nid }, `${nid} ${name}`))),
  delay: numberField("delay", "Seconds for the message", 10, { min: 0, max: 3600 }),
  setup: numberField("setup", "Seconds more for the set-up", 20, { min: 0, max: 3600 }),
  dwell: numberField("dwell", "Seconds to stand", 60, { min: 0, max: 3600 }),
  break: numberField("break", "Seconds of break", 0.3, { min: 0, max: 3600 }),
  odometer: numberField("odometer", "Odometer error in per cent", 3, { min: -20, max: 20 }),
};
FIELDS.message.value = 3;
const isCutByHand = (train, way) => (scene.get("outages", train).names ?? []).includes(way ? `${DATA.outage} ${way}` : DATA.outage);

// `request` is sent as it is, with the number from each field that `takes` names.
function trainRows(train) {
  const { mode, odometer, awaiting = [] } = scene.get("cab", train);
  const act = (name, label, takes) => ({ label, request: { do: "train", train, act: name }, takes });
  const turn = DATA.turns.includes(train) ? [act("turn", "change ends")] : [];
  const orders = [act("pass", "pass the next signal at stop"), ...turn, act("stop", "stop", { for_s: "dwell" }), "and stand for ", { field: "dwell" }, " s"];
  const driver = ["Tell the driver to", "", mode === "TR" ? [act("recover", "acknowledge the trip and go on")] : orders];
  const balises = ["Balises", "To make the train miss a group, click that group.", []];
  if (!scene.hasRadio(train)) return [driver, balises];
  const cut = (way) => {
    const on = isCutByHand(train, way);
    return { label: `${on ? "restore" : "cut"} the ${way}link`, request: { do: "outage", train, way, on: !on }, on };
  };
  const next = (fault, label, takes, what) => ({ label, request: { do: "next", train, fault }, takes, what });
  const ofMessage = (fault, label, isTimed) => next(fault, label, { message: "message", ...(isTimed && { by_s: "delay" }) }, "message");
  return [
    driver,
    ...(awaiting.length ? [["The radio will", awaiting.join("; "), []]] : []),
    ["Radio", "", [cut("up"), cut("down"), act("drop_call", "drop the call"), act("handover", "change cell", { for_s: "break" }), "with a break of ", { field: "break" }, " s"]],
    ["Next message", "", [{ field: "message" }, ofMessage("lose", "lose it"), ofMessage("corrupt", "corrupt it"), ofMessage("repeat", "lose a frame"),
      ofMessage("delay", "delay it", true), ofMessage("reorder", "let others pass it", true), ofMessage("duplicate", "send a late copy", true), "by ", { field: "delay" }, " s"]],
    ["Next call", "", [next("setup_failure", "fail the set-up", {}, "call"), next("setup", "lengthen the set-up", { by_s: "setup" }, "call"), "by ", { field: "setup" }, " s"]],
    ["Odometer", odometer ? ` It reads ${odometer} now.` : "", [{ label: "set its error", request: { do: "odometer", train }, takes: { error: "odometer" }, what: "odometer" }, "to ", { field: "odometer" }, " % too high."]],
    balises,
  ];
}

function askForTrain({ label, request, takes = {}, what }) {
  if (!Object.values(takes).every((name) => FIELDS[name].reportValidity())) return;
  const given = Object.fromEntries(Object.entries(takes).map(([key, name]) => [key, FIELDS[name].value / (key === "error" ? 100 : 1)]));
  const about = { message: `the next message ${given.message} of `, call: "the next call of ", odometer: "the odometer of " }[what] ?? "";
  ask({ ...request, ...given }, `${label}, for ${about}train ${request.train}`);
}

// The menu is first put as data, so that it is built anew only when it changes, and no click is lost.
function menuRows() {
  const verbs = ({ id, verbs }) => verbs.map((verb) => ({ verb, target: id }));
  const switched = (kind, fault, target, label) => ({ fault, target, label, on: (scene.get(kind, target).faults ?? []).includes(fault) });
  const faults = ({ kind, id, faults }) => faults.map((fault) => switched(kind, fault, id));
  const lamp = (id, name) => ({ ...switched("signal", `lamp_fails ${name}`, id, name), fault: "lamp_fails", target: `${id} ${name}` });
  const lamps = ({ kind, id }) => (kind === "signal" ? DATA.lamps[id].map((name) => lamp(id, name)) : []);
  const letters = ({ kind, id }) => (kind === "signal" && DATA.brakeTests.includes(id) ? [
    ...DATA.lamps[id].map((letter) => ({ signal: id, target: `${id} ${letter}`, label: `show ${letter}`, on: true })),
    { signal: id, target: `${id} ${DATA.lamps[id][0]}`, label: "put it out", on: false },
  ] : []);
  const wires = (fault, id) => DATA.wires.map((wire) => switched("relay", fault, `${id} ${wire}`, wire));
  const routeRow = (route) => [`Route ${route.id}`, isSet(route) ? scene.describe("route", route.id) : "",
    isSet(route) ? verbs({ id: route.id, verbs: DATA.routeVerbs }) : [{ route }]];
  if (selected?.kind === "route") return [routeRow(DATA.routes.find(({ id }) => id === selected.id))];
  if (selected?.kind === "train") return trainRows(selected.id);
  if (["balise", "atc"].includes(selected?.kind)) {
    const { missedBy = [] } = scene.get(selected.kind, selected.id);
    const reads = (train) => !hasLeft(train) && (selected.kind === "atc" || scene.hasRadio(train));
    const misses = DATA.trains.filter(reads).map((train) => ({ train, group: selected.id, on: missedBy.includes(train) }));
    return [["Faults", misses.length ? "" : "No train is left that could read this group.", misses]];
  }
  if (selected) {
    const own = [["Commands", "", verbs(selected)], ["Faults", "", faults(selected)], ["Fail one lamp", "", lamps(selected)], ["Brake test", "", letters(selected)]].filter((row) => row[2].length);
    return [...routesFrom(selected).map(routeRow), ...own];
  }
  const named = (kind) => DATA.objects.filter((each) => each.kind === kind);
  return [
    ...named("line").map((line) => [`Line ${line.id}`, scene.describe("line", line.id), verbs(line)]),
    ...named("area").map((area) => [`Area ${area.id}`, scene.describe("area", area.id), verbs(area)]),
    ["Cut the link to", "", named("link").flatMap(faults).map((each) => ({ ...each, label: each.target }))],
    ["Restart", "", DATA.restarts.map((target) => ({ fault: "restart", target, label: target }))],
    ["Take out of service", "", DATA.restarts.map((target) => switched("service", "out_of_service", target, target))],
    ...named("line").map(({ id }) => [`Break a wire of line ${id}`, "", wires("broken_wire", id)]),
    ...named("line").map(({ id }) => [`Make a relay of line ${id} stick`, "", wires("stuck_relay", id)]),
  ];
}

// Its key is the same while its words change, so that it can keep the focus.
function buttonFor(action) {
  if (typeof action === "string") return action;
  const { route, verb, train, request, field, group, signal, fault, target, on, label } = action;
  const key = JSON.stringify([route?.id, verb, train, request && { ...request, on: null }, group, signal && label, fault, target]);
  const button = (text, click, classes) => html("button", { "data-key": key, class: classes, click }, text);
  if (field) return FIELDS[field];
  if (route) return button("set", () => setRoute(route));
  if (verb) return button(words(verb), () => command(verb, target));
  if (signal) return button(label, () => ask({ do: "fault", fault: "brake_test", target, on }, `${label}, at brake test signal ${signal}`));
  const classes = on ? "fault in-force" : "fault";
  if (request) return button(label, () => askForTrain(action), ["recover", "pass", "turn", "stop"].includes(request.act) ? "" : classes);
  if (group) {
    const what = on ? `let train ${train} read` : `make train ${train} miss`;
    return button(`${what} it`, () => ask({ do: "miss", train, group, on: !on }, `${what} group ${group}`), classes);
  }
  const what = fault === "restart" ? `restart ${target}` : `${on ? "end" : "begin"} the fault "${words(fault)}" at ${target}`;
  return button(`${on ? "mend: " : ""}${label ?? words(fault)}`, () => ask({ do: "fault", fault, target, on: !on }, what), classes);
}

function showMenu() {
  const rows = menuRows();
  const title = selected ? [`${NAMES[selected.kind]} ${selected.id}`, scene.describe(selected.kind, selected.id)] : ["Plant", ""];
  const shown = JSON.stringify([title, rows]);
  if (shown === menuShown) return;
  menuShown = shown;
  const focused = byId("menu").contains(document.activeElement) && document.activeElement.dataset.key;
  const isRoute = (name) => name.startsWith("Route ") && selected?.kind === "signal";
  const named = (name) => (isRoute(name) ? pressable(html("u", {}, name), () => select({ kind: "route", id: name.slice(6) })) : name);
  const row = ([name, state, actions]) =>
    html("tr", {}, html("td", {}, named(name)), html("td", {}, actions.map(buttonFor), html("span", { class: "faint small" }, state)));
  const close = selected && html("button", { "data-key": "close", click: () => select(null) }, "Close");
  byId("title").replaceChildren(title[0], html("span", {}, title[1]), close || "");
  byId("actions").replaceChildren(...rows.map(row));
  [...byId("menu").querySelectorAll("[data-key]")].find((each) => each.dataset.key === focused)?.focus();
}

const table = new TrainTable(document.querySelector(".trains tbody"), scene, (train) => {
  const click = () => ask({ do: "outage", train, on: !isCutByHand(train) }, `${isCutByHand(train) ? "restore" : "cut"} the radio of ${train}`);
  return html("button", { class: "fault", click, hidden: !scene.hasRadio(train) }, "Cut radio");
});

function logRow(entry) {
  const who = entry.receiver ? `${entry.sender} \u2192 ${entry.receiver}` : entry.sender;
  const row = html("tr", { "data-kind": entry.kind, "data-train": entry.train ?? "" },
    html("td", { class: "figure faint" }, tenths(entry.time_s)), html("td", { class: "tight" }, entry.train),
    html("td", { class: "tight faint" }, who),
    html("td", {}, html("span", { class: entry.lost || entry.mishap ? "standing" : "" }, entry.text), " ", html("span", { class: "faint" }, entry.detail)));
  const decode = () => {
    byId("decoded").hidden = false;
    showFields(document.querySelector(".fields"), entry, entry.fields);
  };
  return entry.fields ? pressable(row, decode) : row;
}

function filter(row) {
  const [train, kind] = [byId("of-train").value, byId("of-kind").value];
  const isOfKind = row.dataset.kind === "routine" ? byId("routine").checked && ["", "radio"].includes(kind) : ["", row.dataset.kind].includes(kind);
  row.hidden = !isOfKind || !["", row.dataset.train].includes(train);
  return row;
}

// Each kind keeps its own last rows.
const logged = new Map();
function log(entry) {
  if (!logged.has(entry.kind)) logged.set(entry.kind, []);
  const rows = logged.get(entry.kind);
  rows.push(filter(logRow(entry)));
  byId("log").prepend(rows.at(-1));
  if (rows.length > MOST_LOG_ROWS) rows.shift().remove();
}

function showAge(isOld) {
  byId("stale").hidden = !document.body.classList.toggle("stale", isOld && !frame.result);
  if (isOld && !frame.result) setText(byId("state"), "No connection");
}

// The run that answers next may be another, so the page is loaded anew.
function reconnect() {
  const again = new WebSocket(LIVE);
  again.addEventListener("open", () => location.reload());
  again.addEventListener("close", () => setTimeout(reconnect, OLD_AFTER_MS));
}

// The point under the pointer, or the middle, stays where it is. No factor fits the plant to the window.
function zoom(factor, at) {
  const box = scene.root.parentElement, view = box.getBoundingClientRect(), before = scene.root.getBoundingClientRect();
  const [x, y] = at ?? [view.x + view.width / 2, view.y + view.height / 2];
  const widest = 4 * DATA.layout.width, least = box.clientWidth - 24;
  box.classList.add("zoomed");
  box.style.setProperty("--zoomed", `${Math.max(least, factor ? Math.min(widest, before.width * factor) : 0)}px`);
  const after = scene.root.getBoundingClientRect(), grown = after.width / before.width;
  box.scrollBy(after.x + (x - before.x) * grown - x, after.y + (y - before.y) * grown - y);
}

function showPace({ started, paused, speed, fixed, result, now_s }) {
  const [state, speeds] = [byId("state"), byId("speed")];
  const standing = result?.headline;
  const going = !started ? "Waiting for the services or an outside program to connect" : paused ? "Paused" : fixed ?? "Running";
  setText(state, result ? `${standing.toUpperCase()}: ${result.ending}` : going);
  state.className = result ? `standing ${standing}` : "";
  setText(byId("clock"), `${now_s.toFixed(1)} s`);
  setText(byId("pause"), paused ? "Resume" : "Pause");
  if (speed !== frame.speed) {
    if (![...speeds.options].some((option) => Number(option.value) === speed)) speeds.add(new Option(`${speed}\u00d7`, speed));
    speeds.value = speed;
  }
  byId("pace").disabled = Boolean(fixed || result);
  byId("end").disabled = Boolean(result);
  byId("report").hidden = !result?.report;
}

// Each step is told in seconds since the group that began its budget.
function showHandshakes({ handshakes }) {
  if (JSON.stringify(handshakes) === JSON.stringify(frame.handshakes)) return;
  const step = ([name, after_s, begins]) =>
    html("li", { class: `${after_s === null ? "" : "done"} ${begins ? "begins" : ""}` }, name,
      html("b", {}, after_s === null ? "\u2013" : `${begins ? "" : "+"}${tenths(after_s)} s`));
  byId("handshakes").replaceChildren(...handshakes.map(({ train, title, steps }) =>
    html("div", { "data-train": train }, html("p", {}, html("b", {}, train), " ", title), html("ol", {}, steps.map(step)))));
}

function showAlarms({ hazards, result }) {
  const texts = [
    ...hazards.map((each) => `Hazard at ${tenths(each.time_s)} s, ${each.rule}: ${each.text}${each.wrong_side ? `. It is caused by a wrong-side failure: ${each.wrong_side}` : ""}`),
    ...(result?.unmet ?? []).map((text) => `Unmet expectation: ${text}`),
  ];
  if (texts.length !== byId("alarms").children.length) byId("alarms").replaceChildren(...texts.map((text) => html("li", {}, text)));
}

socket.addEventListener("message", (event) => {
  const next = JSON.parse(event.data), permitted = new Map(next.permitted);
  socket.send("drawn");
  heardAt = performance.now();
  showAge(false);
  for (const change of next.changes) scene.set(...change);
  for (const reply of next.replies) hear(...reply);
  next.entries.forEach(log);
  showDelays(next.now_s);
  scene.moveTo(next.now_s);
  showFirstTrain();
  table.show(next.now_s, (train) => permitted.get(train));
  for (const [train, { row }] of table.rows) {
    const button = row.querySelector("button");
    setText(button, button.classList.toggle("in-force", isCutByHand(train)) ? "Restore radio" : "Cut radio");
  }
  showPace(next);
  showHandshakes(next);
  showAlarms(next);
  if (next.changes.length) showMenu();
  frame = next;
});

socket.addEventListener("close", () => {
  showAge(true);
  if (!frame.result) setTimeout(reconnect, OLD_AFTER_MS);
  byId("pace").disabled = byId("end").disabled = byId("report").hidden = true;
});

for (const elements of scene.elements.values()) {
  for (const element of elements) {
    const kind = FAMILIES[element.dataset.kind] ?? element.dataset.kind, { id } = element.dataset;
    if (kind === "end" || objects.has(keyOf(kind, id))) pressable(element, () => clicked(kind, id));
  }
}
const on = (id, type, act) => byId(id).addEventListener(type, act);
on("pause", "click", () => ask({ do: "pause", on: !frame.paused }));
on("step", "click", () => ask({ do: "step" }));
on("next", "click", () => ask({ do: "step", to_message: true }));
on("speed", "change", () => ask({ do: "speed", times: Number(byId("speed").value) }));
on("end", "click", () => confirm("End the run now? You cannot resume it afterwards.") && ask({ do: "end" }));
for (const id of ["routine", "of-train", "of-kind"]) on(id, "change", () => [...byId("log").children].forEach(filter));
on("close", "click", () => (byId("decoded").hidden = true));
on("only-track", "click", () => setText(byId("only-track"), document.body.classList.toggle("only-track") ? "Show everything" : "Show only the track"));
on("show-key", "click", () => {
  const isHidden = byId("key").toggleAttribute("hidden");
  byId("show-key").setAttribute("aria-expanded", !isHidden);
  setText(byId("show-key"), isHidden ? "Show the key" : "Hide the key");
});
on("zoom-in", "click", () => zoom(1.3));
on("zoom-out", "click", () => zoom(1 / 1.3));
on("zoom-fit", "click", () => zoom(null));
const picture = scene.root.parentElement;
picture.addEventListener("wheel", (event) => {
  if (!event.ctrlKey) return;
  event.preventDefault();
  zoom(Math.exp(-Math.sign(event.deltaY) / 6), [event.clientX, event.clientY]);
}, { passive: false });
picture.addEventListener("pointermove", (event) => event.buttons === 1 && event.pointerType === "mouse" && picture.scrollBy(-event.movementX, -event.movementY));
picture.addEventListener("click", ({ target }) => {
  const { train, route } = target.closest("[data-train], [data-route]")?.dataset ?? {};
  if (train ?? route) select({ kind: train ? "train" : "route", id: train ?? route });
});
byId("trains").addEventListener("click", ({ target }) => {
  const row = !target.closest("button") && target.closest("tr[data-train]");
  if (row) select({ kind: "train", id: row.dataset.train });
});
setInterval(() => {
  if (performance.now() - heardAt > OLD_AFTER_MS) showAge(true);
  else askWhy();
}, 1000);
document.addEventListener("keydown", (event) => event.key === "Escape" && select(null));
showMenu();
