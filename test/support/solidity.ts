import { createHash } from "node:crypto";
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

const CACHE = join(import.meta.dirname, "../../node_modules/.cache/sluice-contracts");

/** The `{ abi, bytecode }` of each contract in a Solidity file. Loading solc takes seconds, so results are kept. */
export function compileContracts(file: string) {
  const content = readFileSync(file, "utf8");
  const cached = join(CACHE, `${createHash("sha256").update(content).digest("hex")}.json`);
  if (!existsSync(cached)) {
    const settings = { evmVersion: "cancun", outputSelection: { "*": { "*": ["abi", "evm.bytecode.object"] } } };
    const input = JSON.stringify({ language: "Solidity", sources: { file: { content } }, settings });
    const { contracts, errors } = JSON.parse(createRequire(import.meta.url)("solc").compile(input));
    if (!contracts) throw new Error(errors.map(({ formattedMessage }) => formattedMessage).join("\n"));
    mkdirSync(CACHE, { recursive: true });
    writeFileSync(`${cached}.${process.pid}`, JSON.stringify(contracts.file));
    renameSync(`${cached}.${process.pid}`, cached);
  }
  const compiled = Object.entries(JSON.parse(readFileSync(cached, "utf8")));
  return Object.fromEntries(
    compiled.map(([name, { abi, evm }]) => [name, { abi, bytecode: `0x${evm.bytecode.object}` }]),
  );
}
