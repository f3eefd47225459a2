import { packEntity, unpackEntity } from "@sluice/subgraph";
import { readString, readStrings, writeString } from "../heap/strings.ts";
import { writeHex } from "../heap/bytes.ts";
import { TypeId } from "../heap/type-ids.ts";
import { readEntity, writeEntity } from "../objects/store-values.ts";
import { type Caller, Gas, type HostFunctions, acting, returning } from "./host-function.ts";

/** What the host keeps for a write, beyond its data. */
const WRITE_OVERHEAD_BYTES = 200;

function get({ heap, host }: Caller, type: number, id: number): number {
  const entity = host.get(readString(heap, type), readString(heap, id));
  return entity ? writeEntity(heap, entity) : 0;
}

function getInBlock({ heap, host }: Caller, type: number, id: number): number {
  const entity = host.getInBlock(readString(heap, type), readString(heap, id));
  return entity ? writeEntity(heap, entity) : 0;
}

function loadRelated({ heap, host }: Caller, type: number, id: number, field: number): number {
  const related = host.loadRelated(readString(heap, type), readString(heap, id), readString(heap, field));
  const entities = related.map((entity) => writeEntity(heap, entity));
  return heap.newArray(TypeId.ArrayEntity, entities);
}

function set({ heap, host, meter }: Caller, type: number, id: number, data: number): void {
  host.set(readString(heap, type), readString(heap, id), readEntity(heap, data));
  meter.countWrite(heap.bytesRead + WRITE_OVERHEAD_BYTES);
}

function remove({ heap, host, meter }: Caller, type: number, id: number): void {
  host.remove(readString(heap, type), readString(heap, id));
  meter.countWrite(heap.bytesRead + WRITE_OVERHEAD_BYTES);
}

function create({ heap, host, meter }: Caller, template: number, params: number, context: number | null): void {
  const data = context === null ? null : unpackEntity(readEntity(heap, context));
  host.createDataSource(readString(heap, template), readStrings(heap, params), data);
  meter.countWrite(heap.bytesRead + WRITE_OVERHEAD_BYTES);
}

export const STORE_FUNCTIONS: HostFunctions = {
  "store.get": returning(2, get, Gas.storeRead),
  "store.get_in_block": returning(2, getInBlock, Gas.storeRead),
  "store.loadRelated": returning(3, loadRelated, Gas.storeRead),
  "store.set": acting(3, set, Gas.storeWrite),
  "store.remove": acting(2, remove, Gas.storeWrite),

  "dataSource.create": acting(2, (caller, name, params) => create(caller, name, params, null), Gas.logOrDataSource),
  "dataSource.createWithContext": acting(3, create, Gas.logOrDataSource),
  "dataSource.address": returning(0, ({ heap, host }) => writeHex(heap, host.dataSourceAddress())),
  "dataSource.network": returning(0, ({ heap, host }) => writeString(heap, host.dataSourceNetwork())),
  "dataSource.context": returning(0, ({ heap, host }) => writeEntity(heap, packEntity(host.dataSourceContext()))),
};
