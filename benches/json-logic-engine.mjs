// json-logic-engine as a contender. It answers `results` and `pass` as src/serve.rs does.
// Each rule gets a process of its own, so that V8 specialises all of the code for it.
// Arguments: the folder that holds node_modules, the orders, and the rule.
import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { createInterface } from "node:readline";

const ORDERS = 1000;
const WARM_UP_MS = 200;
const PASS_MS = 2;

const [modules, ordersPath, rule] = process.argv.slice(2);
const { LogicEngine } = createRequire(`${modules}/`)("json-logic-engine");
const lines = readFileSync(ordersPath, "utf8").split("\n", ORDERS);
const orders = lines.map((line) => JSON.parse(line));

// Using every result keeps V8 from leaving work out, and storing none keeps it from boxing numbers.
const sink = new Float64Array(1);
function round(evaluate) {
  let sum = 0;
  for (let at = 0; at < orders.length; at++) {
    const result = evaluate(orders[at]);
    sum += typeof result === "number" ? result : result ? (result.length ?? 1) : 0;
  }
  sink[0] += sum;
}

function nanoseconds(evaluate, milliseconds) {
  round(evaluate);
  const start = performance.now();
  let rounds = 0;
  let elapsed;
  do {
    round(evaluate);
    rounds++;
    elapsed = performance.now() - start;
  } while (elapsed < milliseconds);
  return (elapsed * 1e6) / (rounds * orders.length);
}

let evaluate;
let refusal = null;
try {
  evaluate = new LogicEngine().build(JSON.parse(rule));
  nanoseconds(evaluate, WARM_UP_MS);
} catch (error) {
  refusal = error?.message ?? JSON.stringify(error);
}

const replies = {
  refusal: () => refusal,
  results: () => orders.map((order) => evaluate(order)),
  pass: () => nanoseconds(evaluate, PASS_MS),
};
for await (const request of createInterface({ input: process.stdin })) {
  console.log(JSON.stringify(replies[request]()));
}
