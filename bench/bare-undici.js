// The yardstick for `mtls load`: a loop of undici's own request() on kept connections. Prints requests a second.
const { readFileSync } = require('node:fs');
const { Client } = require('undici');

const [url, users, seconds] = process.argv.slice(2);
const connect = {
  ca: readFileSync('certs/root.crt'),
  cert: readFileSync('certs/alice.crt'),
  key: readFileSync('certs/alice.key'),
};
const started = performance.now();
let requests = 0;

async function user() {
  const client = new Client(url, { connect });
  for (; performance.now() - started < seconds * 1000; requests++) {
    await (await client.request({ method: 'GET', path: '/' })).body.text();
  }
  await client.close();
}

Promise.all(Array.from({ length: Number(users) }, user)).then(() =>
  console.log(requests / ((performance.now() - started) / 1000)),
);
