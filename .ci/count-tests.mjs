// Sums up Vitest's JSON report. CI has every system program, so a skipped test is a failure there.
import { readFileSync } from "node:fs";

const tests = JSON.parse(readFileSync(process.argv[2], "utf8")).testResults.flatMap((file) => file.assertionResults);
const count = (status) => tests.filter((test) => test.status === status).length;
const skipped = tests.filter(({ status }) => status !== "passed" && status !== "failed");

for (const { fullName } of skipped) console.log(`Skipped: ${fullName}`);
console.log(`${count("passed")} passed, ${count("failed")} failed, ${skipped.length} skipped`);
if (skipped.length || count("failed") || !count("passed")) process.exitCode = 1;
