#!/usr/bin/env node
// client.mjs SET TEXT: print each match. MATCHD_SERVER is HOST:PORT, and MATCHD_TOKEN a token if one is needed.
const [set, text] = process.argv.slice(2);
const {MATCHD_SERVER = "127.0.0.1:7411", MATCHD_TOKEN} = process.env;

const response = await fetch(`http://${MATCHD_SERVER}/v1/match`, {
  method: "POST",
  headers: MATCHD_TOKEN ? {Authorization: `Bearer ${MATCHD_TOKEN}`} : {},
  body: JSON.stringify({set, text, units: "utf16"}), // JavaScript indexes strings by UTF-16 unit
});
const reply = await response.json();
if (!reply.ok) throw new Error(reply.error.message);

for (const {start, end, label = "-"} of reply.matches) console.log(`${start} ${end} ${text.slice(start, end)} ${label}`);
