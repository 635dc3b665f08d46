
const MOST_LOG_ROWS = 400;
const scene = new Scene(document.querySelector(".diagram > svg"), DATA.layout);
const objects = new Map(DATA.objects.map((each) => [keyOf(each.kind, each.id), each]));
const socket = new WebSocket(new URL("live", location.href).href.replace(/^http/, "ws"));
const asked = new Map();
let lastNumber = 0;
let frame = { paused: false };
let selected = null;
let menuShown = null;

function tell(text, standing) {
  byId("reply").replaceChildren(standing ? html("span", { class: `standing ${standing}` }, text[0]) : text[0], " ", text[1] ?? "");
}

// With `what`, the reply is told even if all went well.
function ask(request, what) {
  if (socket.readyState !== WebSocket.OPEN) return tell(["Not sent:", "the panel has no connection to the run."], "refused");
  asked.set(++lastNumber, what);
  socket.send(JSON.stringify({ number: lastNumber, request }));
  if (what) tell([`Sent: ${what}.`, frame.paused ? "The run is paused: step or resume for the reply." : ""]);
}

function hear(number, reasons) {
  const what = asked.get(number);
  asked.delete(number);
  if (reasons.length) tell([what ? `Refused: ${what}.` : "Refused.", reasons.join("; ")], "refused");
  else if (what) tell([`Accepted: ${what}.`], "pass");
}

const command = (verb, target) => ask({ do: "command", verb, target }, `${words(verb)} ${target}`);
const routesFrom = (thing) => (thing?.kind === "signal" ? DATA.routes.filter((route) => route.start === thing.id) : []);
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
  showMenu();
}

function clicked(kind, id) {
  const route = routesFrom(selected).find(({ end }) => end[0] === kind && end[1] === id);
  const thing = objects.get(keyOf(kind, id));
  if (route) setRoute(route);
  else select(thing === selected ? null : thing);
}

// The menu is first put as data, so that it is built anew only when it changes, and no click is lost.
function menuRows() {
  const verbs = ({ id, verbs }) => verbs.map((verb) => ({ verb, target: id }));
  const switched = (kind, fault, target, label) => ({ fault, target, label, on: (scene.get(kind, target).faults ?? []).includes(fault) });
  const faults = ({ kind, id, faults }) => faults.map((fault) => switched(kind, fault, id));
  const routeRow = (route) => [`Route ${route.id}`, isSet(route) ? scene.describe("route", route.id) : "",
    isSet(route) ? verbs({ id: route.id, verbs: DATA.routeVerbs }) : [{ route }]];
  if (selected) {
    const own = [["Commands", "", verbs(selected)], ["Faults", "", faults(selected)]].filter((row) => row[2].length);
    return [...routesFrom(selected).map(routeRow), ...own];
  }
  const named = (kind) => DATA.objects.filter((each) => each.kind === kind);
  return [
    ...named("line").map((line) => [`Line ${line.id}`, scene.describe("line", line.id), verbs(line)]),
    ...named("area").map((area) => [`Area ${area.id}`, scene.describe("area", area.id), verbs(area)]),
    ["Cut the link to", "", named("link").flatMap(faults).map((each) => ({ ...each, label: each.target }))],
    ["Restart", "", DATA.restarts.map((target) => ({ fault: "restart", target, label: target }))],
    ["Take out of service", "", DATA.restarts.map((target) => switched("service", "out_of_service", target, target))],
    ...named("line").map(({ id }) => [`Stick a relay of ${id}`, "", DATA.wires.map((wire) => switched("relay", "stuck_relay", `${id} ${wire}`, wire))]),
  ];
}

function buttonFor({ route, verb, fault, target, on, label }) {
  if (route) return html("button", { click: () => setRoute(route) }, "set");
  if (verb) return html("button", { click: () => command(verb, target) }, words(verb));
  const click = () => ask({ do: "fault", fault, target, on: !on }, `${on ? "end of " : ""}${words(fault)} ${target}`);
  return html("button", { class: "fault", "aria-pressed": on === undefined ? null : String(on), click }, label ?? words(fault));
}

function showMenu() {
  const rows = menuRows();
  const title = selected ? [`${selected.kind[0].toUpperCase()}${selected.kind.slice(1)} ${selected.id}`, scene.describe(selected.kind, selected.id)] : ["Plant", ""];
  const shown = JSON.stringify([title, rows]);
  if (shown === menuShown) return;
  menuShown = shown;
  const row = ([name, state, actions]) =>
    html("tr", {}, html("td", {}, name), html("td", {}, actions.map(buttonFor), html("span", { class: "faint small" }, state)));
  byId("menu").replaceChildren(
    html("h2", {}, title[0], html("span", {}, title[1]), selected && html("button", { click: () => select(null) }, "Close")),
    html("table", {}, html("tbody", {}, rows.map(row))),
  );
}

const isCutByHand = (train) => (scene.get("outages", train).names ?? []).includes(DATA.outage);
const table = new TrainTable(document.querySelector(".trains tbody"), scene, (train) => {
  const click = () => ask({ do: "outage", train, on: !isCutByHand(train) }, `${isCutByHand(train) ? "restore" : "cut"} the radio of ${train}`);
  return html("button", { class: "fault", click, hidden: !scene.hasRadio(train) }, "Cut radio");
});

function logRow(entry) {
  const who = entry.receiver ? `${entry.sender} \u2192 ${entry.receiver}` : entry.sender;
  const row = html("tr", { class: entry.routine ? "routine" : "" },
    html("td", { class: "figure faint" }, tenths(entry.time_s)), html("td", { class: "tight" }, entry.train),
    html("td", { class: "tight faint" }, who),
    html("td", {}, html("span", { class: entry.lost || entry.mishap ? "standing" : "" }, entry.text), " ", html("span", { class: "faint" }, entry.detail)));
  const decode = () => {
    byId("decoded").hidden = false;
    showFields(document.querySelector(".fields"), entry, entry.fields);
  };
  return entry.fields ? pressable(row, decode) : row;
}

function showPace({ started, paused, speed, fixed, result, now_s }) {
  const [state, speeds] = [byId("state"), byId("speed")];
  const standing = result?.headline;
  const going = !started ? "Waiting for the services, or for an outside unit" : paused ? "Paused" : fixed ?? "Running";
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
    ...hazards.map((each) => `Hazard at ${tenths(each.time_s)} s, ${each.rule}: ${each.text}${each.wrong_side ? `. It comes of a wrong-side failure: ${each.wrong_side}` : ""}`),
    ...(result?.unmet ?? []).map((text) => `Unmet expectation: ${text}`),
  ];
  if (texts.length !== byId("alarms").children.length) byId("alarms").replaceChildren(...texts.map((text) => html("li", {}, text)));
}

socket.addEventListener("message", (event) => {
  const next = JSON.parse(event.data), permitted = new Map(next.permitted), log = byId("log");
  for (const change of next.changes) scene.set(...change);
  for (const reply of next.replies) hear(...reply);
  for (const entry of next.entries) log.prepend(logRow(entry));
  while (log.children.length > MOST_LOG_ROWS) log.lastChild.remove();
  scene.moveTo(next.now_s);
  table.show(next.now_s, (train) => permitted.get(train));
  for (const [train, { row }] of table.rows) row.querySelector("button").setAttribute("aria-pressed", isCutByHand(train));
  showPace(next);
  showHandshakes(next);
  showAlarms(next);
  if (next.changes.length) showMenu();
  frame = next;
});

socket.addEventListener("close", () => {
  if (!frame.result) setText(byId("state"), "No connection: this picture is old. Reload to try again.");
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
on("end", "click", () => confirm("End the run now? It cannot be taken up again.") && ask({ do: "end" }));
on("routine", "change", () => byId("log").classList.toggle("all", byId("routine").checked));
on("close", "click", () => (byId("decoded").hidden = true));
on("only-track", "click", () => byId("only-track").setAttribute("aria-pressed", document.body.classList.toggle("only-track")));
on("show-key", "click", () => byId("show-key").setAttribute("aria-expanded", !byId("key").toggleAttribute("hidden")));
document.addEventListener("keydown", (event) => event.key === "Escape" && select(null));
showMenu();
