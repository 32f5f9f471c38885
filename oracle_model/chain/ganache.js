// Serves Ganache on a free loopback port, and prints its address as Anvil does.
// Usage: node ganache.js GANACHE_PACKAGE_FOLDER OPTIONS_JSON
"use strict";
const server = require(process.argv[2]).server(JSON.parse(process.argv[3]));
server.listen(0, "127.0.0.1").then(() => {
  console.log(`Listening on 127.0.0.1:${server.address().port}`);
});
