import { packEntity, unpackEntity, type PackedEntity, type RowEntity } from "@sluice/subgraph";
import { readString, readStrings, writeString } from "../heap/strings.ts";
import { writeHex } from "../heap/bytes.ts";
import { TypeId } from "../heap/type-ids.ts";
import { Sampler } from "../host-times.ts";
import type { SavedRow } from "../mapping-host.ts";
import { readEntity, writeEntity } from "../objects/store-values.ts";
import { type CallingHandler, Gas, type HostFunctions, acting, returning } from "./host-function.ts";

/** What the host keeps for a write, beyond its data. */
const WRITE_OVERHEAD_BYTES = 200;

const copyingTimer = new Sampler("copyingMs");

function copyIn({ entities, budget }: CallingHandler, entity: RowEntity | null): number {
  if (!entity) return 0;
  const isTimed = copyingTimer.start();
  const pointer = entities.write(entity);
  if (isTimed) copyingTimer.stop(budget.times);
  return pointer;
}

function copyOut(caller: CallingHandler, type: string, key: number, pointer: number): PackedEntity | SavedRow {
  const { heap, host, entities, budget } = caller;
  const isTimed = copyingTimer.start();
  const layout = host.layoutOf?.(type);
  const entity = (layout && entities.read(layout, pointer, key)) ?? readEntity(heap, pointer);
  if (isTimed) copyingTimer.stop(budget.times);
  return entity;
}

function get(caller: CallingHandler, type: number, id: number): number {
  const { heap, host } = caller;
  return copyIn(caller, host.get(readString(heap, type), readString(heap, id)));
}

function getInBlock(caller: CallingHandler, type: number, id: number): number {
  const { heap, host } = caller;
  return copyIn(caller, host.getInBlock(readString(heap, type), readString(heap, id)));
}

function loadRelated(caller: CallingHandler, type: number, id: number, field: number): number {
  const { heap, host } = caller;
  const related = host.loadRelated(readString(heap, type), readString(heap, id), readString(heap, field));
  const entities = related.map((entity) => copyIn(caller, entity));
  return heap.newArray(TypeId.ArrayEntity, entities);
}

function set(caller: CallingHandler, type: number, id: number, data: number): void {
  const { heap, host, budget } = caller;
  const typeName = readString(heap, type);
  host.set(typeName, readString(heap, id), copyOut(caller, typeName, id, data));
  budget.countWrite(heap.bytesRead + WRITE_OVERHEAD_BYTES);
}

function remove({ heap, host, budget }: CallingHandler, type: number, id: number): void {
  host.remove(readString(heap, type), readString(heap, id));
  budget.countWrite(heap.bytesRead + WRITE_OVERHEAD_BYTES);
}

function create(
  { heap, host, budget }: CallingHandler,
  template: number,
  params: number,
  context: number | null,
): void {
  const data = context === null ? null : unpackEntity(readEntity(heap, context));
  host.createDataSource(readString(heap, template), readStrings(heap, params), data);
  budget.countWrite(heap.bytesRead + WRITE_OVERHEAD_BYTES);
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
