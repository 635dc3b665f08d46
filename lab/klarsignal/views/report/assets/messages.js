
// Shows one entry of log.py field by field, in wire order.
function showFields(pane, entry, fields) {
  let inPacket = false;
  const rows = fields.map(([name, raw, meaning]) => {
    const opens = name === "NID_PACKET" || name === "Q_UPDOWN";
    const classes = opens ? "packet" : inPacket ? "inside" : "";
    inPacket = opens ? name === "NID_PACKET" : inPacket;
    return html("tr", { class: classes }, html("td", {}, name), html("td", { class: "figure" }, raw), html("td", {}, meaning));
  });
  const sent = entry.sent_s === undefined ? "" : `sent at ${entry.sent_s.toFixed(3)} s, `;
  const when = `${sent}${entry.lost ? "lost" : "received"} at ${entry.time_s.toFixed(3)} s`;
  pane.replaceChildren(
    html("h4", {}, entry.text),
    html("p", { class: "faint small" }, `From ${entry.sender} to ${entry.receiver}, ${when}.`),
    entry.lost ? html("p", { class: "alarm small" }, entry.detail) : "",
    html("table", {}, html("tbody", {}, rows)),
  );
  pane.scrollTop = 0;
}
