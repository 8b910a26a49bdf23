// Runs the translations of rules on Exprism and on the real engines; `run` has the usage.

import { spawnSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { isDeepStrictEqual } from "node:util";

import { search } from "@jmespath-community/jmespath";
import { LogicEngine } from "json-logic-engine";
import jsonLogic from "json-logic-js";

const DIALECTS = ["jsonlogic", "jsonlogic-js", "jsonlogic-strict", "jmespath", "computo", "opobject", "rhai"];
const [exprism, rhaiPeer, recordsFile, ...ruleFiles] = process.argv.slice(2);

const parseLines = (text) => text.split("\n").filter(Boolean).map((line) => JSON.parse(line));
const records = parseLines(readFileSync(recordsFile, "utf8"));

function spawn(command, args) {
  const child = spawnSync(command, args, { encoding: "utf8", maxBuffer: 1 << 28 });
  if (child.error) throw child.error;
  return child;
}

function results(command, args) {
  const { status, stdout, stderr } = spawn(command, args);
  if (status !== 0) throw new Error(stderr);
  return parseLines(stdout);
}

const onExprism = (dialect, text) => results(exprism, ["run", "-d", dialect, "-e", text, recordsFile]);

function inNode(prepare) {
  return (text) => {
    const evaluate = prepare(text);
    return records.map((record) => JSON.parse(JSON.stringify(evaluate(record) ?? null)));
  };
}

const ENGINES = {
  "jsonlogic-js": ["json-logic-js", inNode((text) => (record) => jsonLogic.apply(JSON.parse(text), record))],
  "jsonlogic-strict": ["json-logic-engine", inNode((text) => new LogicEngine().build(JSON.parse(text)))],
  jmespath: ["@jmespath-community/jmespath", inNode((text) => (record) => search(record, text))],
  rhai: ["the rhai crate", (text) => results(rhaiPeer, [text, recordsFile])],
};

// What is wrong with the results of `run`, if anything. The sign of a zero does not count.
function discrepancy(run, expected) {
  try {
    const got = JSON.parse(JSON.stringify(run()));
    const at = expected.findIndex((result, index) => !isDeepStrictEqual(got[index], result));
    return at < 0 ? null : `record ${at + 1} gives ${JSON.stringify(got[at])}, not ${JSON.stringify(expected[at])}`;
  } catch (error) {
    return `fails: ${error.message ?? JSON.stringify(error)}`;
  }
}

const tally = { agreed: 0, refused: 0, wrong: 0 };

function check(rule) {
  const from = DIALECTS.find((dialect) => dialect in rule);
  const source = typeof rule[from] === "string" ? rule[from] : JSON.stringify(rule[from]);
  const expected = JSON.parse(JSON.stringify(onExprism(from, source)));
  for (const to of DIALECTS) {
    const options = rule.exact ? ["--exact", "--sample", recordsFile] : [];
    const { status, stdout: text, stderr } = spawn(exprism, ["translate", "-d", from, "-e", source, "--to", to, ...options]);
    if (status !== 0) {
      const isRefusal = stderr.startsWith("error[unsupported]");
      tally[isRefusal ? "refused" : "wrong"] += 1;
      console.log(`${rule.name} to ${to}: ${stderr.split("\n")[0]}`);
      continue;
    }
    const own = ["exprism", (program) => onExprism(to, program)];
    for (const [engine, run] of [own, ENGINES[to]].filter(Boolean)) {
      const problem = discrepancy(() => run(text), expected);
      tally[problem ? "wrong" : "agreed"] += 1;
      if (problem) console.log(`WRONG: ${rule.name} to ${to}, on ${engine}: ${problem}\n${text}`);
    }
  }
}

ruleFiles.flatMap((file) => parseLines(readFileSync(file, "utf8"))).forEach(check);
console.log(`peers: ${tally.agreed} runs of ${records.length} records agree, ${tally.wrong} wrong, ${tally.refused} refused`);
process.exitCode = tally.wrong > 0 || tally.agreed === 0 || records.length === 0 ? 1 : 0;
