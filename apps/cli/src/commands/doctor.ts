import type { Command } from "commander";
import { examine } from "../doctor/checks.ts";
import { addServingOptions } from "../environment.ts";
import { examples } from "../examples.ts";
import { EXIT } from "../exit.ts";
import { operatorSettings } from "../installation.ts";

export function addDoctor(program: Command): void {
  const command = program
    .command("doctor")
    .description("check the databases, Redis, the log store, the WASM engine and what each provider can do")
    .option("--json", "print the findings as JSON")
    .addHelpText("after", examples("sluice doctor", "sluice doctor --ethereum-rpc mainnet:http://localhost:8545"))
    .action(async ({ json }: { json?: boolean }) => {
      const findings = await examine(operatorSettings(command));
      const lines = findings.map(({ level, subject, text }) => `${level.padEnd(8)} ${subject}: ${text}`);
      console.log(json ? JSON.stringify(findings, null, 2) : lines.join("\n"));
      if (findings.some(({ level }) => level === "fault")) process.exitCode = EXIT.findings;
    });
  addServingOptions(command);
}
