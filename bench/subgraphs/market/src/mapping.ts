// Each trade loads nine entities and saves ten, with some forty decimal operations between.
import { Address, BigDecimal, BigInt } from "@graphprotocol/graph-ts";
import { Traded } from "../generated/Exchange/Exchange";
import { Asset, AssetDay, Candle, Exchange, Market, Trade, Trader } from "../generated/schema";

const ZERO = BigDecimal.zero();
const ONE = BigInt.fromI32(1);
const FEE = BigDecimal.fromString("0.003");
const HOUR = 3600;
const DAY = 86400;

export function handleTraded(event: Traded): void {
  const base = loadAsset(event.params.base);
  const quote = loadAsset(event.params.quote);
  const market = loadMarket(base, quote, event.block.timestamp);

  const trade = new Trade(`${event.transaction.hash.toHexString()}-${event.logIndex.toString()}`);
  trade.market = market.id;
  trade.trader = event.params.trader.toHexString();
  trade.origin = event.transaction.from;
  trade.timestamp = event.block.timestamp;
  trade.baseAmount = inUnits(event.params.baseAmount, base);
  trade.quoteAmount = inUnits(event.params.quoteAmount, quote);
  trade.price = trade.quoteAmount.div(trade.baseAmount);
  trade.amountUsd = trade.quoteAmount.times(quote.priceUsd);
  trade.save();

  market.trades = market.trades.plus(ONE);
  market.rawVolume = market.rawVolume.plus(event.params.baseAmount);
  market.price = trade.price;
  market.inversePrice = trade.baseAmount.div(trade.quoteAmount);
  market.baseVolume = market.baseVolume.plus(trade.baseAmount);
  market.quoteVolume = market.quoteVolume.plus(trade.quoteAmount);
  market.volumeUsd = market.volumeUsd.plus(trade.amountUsd);
  market.feesUsd = market.feesUsd.plus(trade.amountUsd.times(FEE));
  market.averagePrice = market.quoteVolume.div(market.baseVolume);
  market.save();

  base.priceUsd = trade.price.times(quote.priceUsd);
  addToAsset(base, trade.baseAmount, trade);
  addToAsset(quote, trade.quoteAmount, trade);
  addToCandle(HOUR, trade);
  addToCandle(DAY, trade);
  addToExchange(trade, addToTrader(trade));
}

function inUnits(amount: BigInt, asset: Asset): BigDecimal {
  const unit = BigInt.fromI32(10).pow(u8(asset.decimals.toI32()));
  return amount.toBigDecimal().div(unit.toBigDecimal());
}

function loadAsset(address: Address): Asset {
  const id = address.toHexString();
  const known = Asset.load(id);
  if (known) return known;
  const asset = new Asset(id);
  asset.symbol = `A${id.slice(-4)}`;
  asset.decimals = BigInt.fromI32(18);
  asset.trades = BigInt.zero();
  asset.priceUsd = ONE.toBigDecimal();
  asset.volume = ZERO;
  asset.volumeUsd = ZERO;
  asset.feesUsd = ZERO;
  return asset;
}

function loadMarket(base: Asset, quote: Asset, now: BigInt): Market {
  const id = `${base.id}-${quote.id}`;
  const known = Market.load(id);
  if (known) return known;
  const market = new Market(id);
  market.base = base.id;
  market.quote = quote.id;
  market.createdAt = now;
  market.trades = BigInt.zero();
  market.rawVolume = BigInt.zero();
  market.baseVolume = ZERO;
  market.quoteVolume = ZERO;
  market.volumeUsd = ZERO;
  market.feesUsd = ZERO;
  return market;
}

function addToAsset(asset: Asset, amount: BigDecimal, trade: Trade): void {
  asset.trades = asset.trades.plus(ONE);
  asset.volume = asset.volume.plus(amount);
  asset.volumeUsd = asset.volumeUsd.plus(trade.amountUsd);
  asset.feesUsd = asset.feesUsd.plus(trade.amountUsd.times(FEE));
  asset.averagePriceUsd = asset.volumeUsd.div(asset.volume);
  asset.save();

  const start = startOf(DAY, trade);
  const id = `${asset.id}-${start}`;
  let day = AssetDay.load(id);
  if (!day) {
    day = new AssetDay(id);
    day.asset = asset.id;
    day.start = start;
    day.volume = ZERO;
    day.volumeUsd = ZERO;
  }
  day.priceUsd = asset.priceUsd;
  day.volume = day.volume.plus(amount);
  day.volumeUsd = day.volumeUsd.plus(trade.amountUsd);
  day.save();
}

function addToCandle(seconds: i32, trade: Trade): void {
  const start = startOf(seconds, trade);
  const id = `${trade.market}-${seconds}-${start}`;
  let candle = Candle.load(id);
  if (!candle) {
    candle = new Candle(id);
    candle.market = trade.market;
    candle.seconds = seconds;
    candle.start = start;
    candle.trades = BigInt.zero();
    candle.open = trade.price;
    candle.high = trade.price;
    candle.low = trade.price;
    candle.baseVolume = ZERO;
    candle.quoteVolume = ZERO;
    candle.volumeUsd = ZERO;
  }
  candle.trades = candle.trades.plus(ONE);
  if (trade.price.gt(candle.high)) candle.high = trade.price;
  if (trade.price.lt(candle.low)) candle.low = trade.price;
  candle.close = trade.price;
  candle.baseVolume = candle.baseVolume.plus(trade.baseAmount);
  candle.quoteVolume = candle.quoteVolume.plus(trade.quoteAmount);
  candle.volumeUsd = candle.volumeUsd.plus(trade.amountUsd);
  candle.save();
}

/** Gives whether this is the trader's first trade. */
function addToTrader(trade: Trade): bool {
  let trader = Trader.load(trade.trader);
  if (!trader) {
    trader = new Trader(trade.trader);
    trader.trades = BigInt.zero();
    trader.volumeUsd = ZERO;
  }
  trader.trades = trader.trades.plus(ONE);
  trader.volumeUsd = trader.volumeUsd.plus(trade.amountUsd);
  trader.lastTradeAt = trade.timestamp;
  trader.save();
  return trader.trades.equals(ONE);
}

function addToExchange(trade: Trade, isNewTrader: bool): void {
  let exchange = Exchange.load("exchange");
  if (!exchange) {
    exchange = new Exchange("exchange");
    exchange.trades = BigInt.zero();
    exchange.traders = BigInt.zero();
    exchange.volumeUsd = ZERO;
    exchange.feesUsd = ZERO;
  }
  exchange.trades = exchange.trades.plus(ONE);
  if (isNewTrader) exchange.traders = exchange.traders.plus(ONE);
  exchange.volumeUsd = exchange.volumeUsd.plus(trade.amountUsd);
  exchange.feesUsd = exchange.feesUsd.plus(trade.amountUsd.times(FEE));
  exchange.averageTradeUsd = exchange.volumeUsd.div(exchange.trades.toBigDecimal());
  exchange.save();
}

function startOf(seconds: i32, trade: Trade): i32 {
  return (trade.timestamp.toI32() / seconds) * seconds;
}
