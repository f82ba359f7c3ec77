// Runs one measure in a process of its own: node bench/child.js <measure> '<JSON arguments>'
const [name, args] = process.argv.slice(2);
const { build } = JSON.parse(args);
if (build) process.env.POOLS_TS_BUILD = build;
const { measure } = await import(`./measures/${name}.js`);
const result = await measure(JSON.parse(args));
// Peers leave timers running.
process.stdout.write(JSON.stringify(result), () => process.exit());
