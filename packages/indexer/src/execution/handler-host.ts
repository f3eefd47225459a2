import type { ContractCall, LogLevel, MappingHost } from "@sluice/runtime";
import { decodeAbi, IndexingError } from "@sluice/subgraph";
import type { BlockPointer, EntityData, EthereumValue, Hex } from "@sluice/subgraph";
import { BlockWrites } from "../entities/block-writes.ts";
import { callData, findFunction } from "../triggers/contract-functions.ts";
import type { Creation } from "../triggers/source-registry.ts";
import { EntityAccess } from "./entity-access.ts";

/** The world as one run of one handler sees it. What it asks for besides writes is collected here. */
export class HandlerHost extends EntityAccess implements MappingHost {
  created: Creation[] = [];
  logs: { level: LogLevel; text: string }[] = [];

  call({ contractName, address, functionName, signature, args }: ContractCall): EthereumValue[] | null {
    const fn = findFunction(this.source.definition.mapping, contractName, functionName, signature);
    const data = callData(fn, args);
    if (!data) {
      const what = `Failed to call function "${functionName}" of contract "${contractName}"`;
      throw new IndexingError("unrecoverable", `${what}: the arguments do not fit ${fn.signature}`);
    }
    const output = this.scope.world.read({ kind: "call", block: this.#block, address, data });
    // A reply that does not decode, as from an address without code, is a revert too.
    return output === null ? null : decodeAbi(fn.outputs, output);
  }

  getBalance(address: Hex): bigint {
    return BigInt(this.scope.world.read({ kind: "balance", block: this.#block, address }) ?? 0);
  }

  hasCode(address: Hex): boolean {
    return (this.scope.world.read({ kind: "code", block: this.#block, address }) ?? "0x") !== "0x";
  }

  ensName(hash: string): string | null {
    return this.scope.world.ensName(hash);
  }

  ipfsCat(path: string, maxBytes: number, timeoutMs: number): Uint8Array | null {
    return this.scope.world.ipfs("cat", path, maxBytes, timeoutMs);
  }

  ipfsBlock(path: string, timeoutMs: number): Uint8Array | null {
    return this.scope.world.ipfs("block", path, Infinity, timeoutMs);
  }

  isolate(): ReturnType<MappingHost["isolate"]> {
    const layers: BlockWrites[] = [];
    return {
      next: () => {
        layers.push(new BlockWrites());
        const host = new HandlerHost({ ...this.scope, writes: layers.at(-1)! }, this.source);
        return Object.assign(host, { created: this.created, logs: this.logs });
      },
      merge: () => {
        for (const layer of layers)
          for (const { table, id, open } of layer.open) this.scope.writes.add(table, id, open!);
      },
    };
  }

  createDataSource(name: string, [param]: string[], context: EntityData | null): void {
    const template = this.scope.session.registry.template(name, this.source.definition.name);
    this.created.push({ template, param, context });
  }

  dataSourceAddress(): Hex {
    return this.source.address ?? "0x";
  }

  dataSourceNetwork(): string {
    return this.scope.session.subgraph.manifest.network;
  }

  dataSourceContext(): EntityData {
    return new Map([...(this.source.context ?? [])].sort(([a], [b]) => (a < b ? -1 : 1)));
  }

  log(level: LogLevel, text: string): void {
    this.logs.push({ level, text });
  }

  get #block(): BlockPointer {
    return { number: this.scope.header.number, hash: this.scope.header.hash };
  }
}
