import { BigDecimal, BigInt, dataSource, DataSourceContext, log } from "@graphprotocol/graph-ts";
import { Created, Filled } from "../generated/Factory/Jars";
import { Fill, Jar } from "../generated/schema";
import { JarContract } from "../generated/templates";

export function handleCreated(event: Created): void {
  const jar = new Jar(event.params.jar);
  jar.label = "the jar of block " + event.block.number.toString();
  jar.coins = BigInt.zero();
  jar.share = BigDecimal.zero();
  jar.save();
  const context = new DataSourceContext();
  context.setBigInt("madeAt", event.block.number);
  JarContract.createWithContext(event.params.jar, context);
  log.info("made {}", [event.params.jar.toHexString()]);
}

export function handleFilled(event: Filled): void {
  const jar = Jar.load(event.address)!;
  jar.coins = jar.coins.plus(event.params.amount);
  jar.share = jar.coins.divDecimal(dataSource.context().getBigInt("madeAt").toBigDecimal());
  jar.save();
  const fill = new Fill(0);
  fill.jar = jar.id;
  fill.amount = event.params.amount;
  fill.save();
}
