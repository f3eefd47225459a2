import { type BigDecimal, addDecimals, divideDecimals, multiplyDecimals, subtractDecimals } from "@sluice/subgraph";
import { bitLength, compareDecimals, formatDecimal, normalizeDecimal } from "@sluice/subgraph";
import { parseBigInt, parseDecimal } from "@sluice/subgraph";
import { LRUCache } from "lru-cache";
import { excerpt, fail } from "../errors.ts";
import { checkBigInt, readBigDecimal, readBigInt, writeBigDecimal, writeBigInt } from "../heap/numbers.ts";
import { readString, writeString } from "../heap/strings.ts";
import { type CallingHandler, Gas, type HostFunction, type HostFunctions, returning } from "./host-function.ts";

/** Longer text is too big whatever it says, but for padding. Parsing it would not stop for the time limit. */
const MAX_NUMBER_CHARACTERS = 1_000_000;

const sizeOf = (value: bigint): number => (bitLength(value) >> 3) + 1;

/** Reading the operands already pays for an operation of linear cost. */
function linear(operation: (x: bigint, y: bigint) => bigint): HostFunction {
  return returning(2, ({ heap }, x, y) => writeBigInt(heap, operation(readBigInt(heap, x), readBigInt(heap, y))));
}

function quadratic(operation: (x: bigint, y: bigint) => bigint): HostFunction {
  return returning(2, ({ heap, budget }, left, right) => {
    const [x, y] = [readBigInt(heap, left), readBigInt(heap, right)];
    budget.charge(sizeOf(x) * sizeOf(y) * Gas.bigMathPerUnit);
    return writeBigInt(heap, operation(x, y));
  });
}

function byByte(operation: (x: bigint, amount: number, caller: CallingHandler) => bigint): HostFunction {
  return returning(2, (caller, x, amount) => {
    if (amount < 0 || amount > 255) fail(`an exponent or a shift must be from 0 to 255, not ${amount >>> 0}`);
    return writeBigInt(caller.heap, operation(readBigInt(caller.heap, x), amount, caller));
  });
}

function power(x: bigint, exponent: number, { budget }: CallingHandler): bigint {
  budget.charge(sizeOf(x) ** Math.max(31 - Math.clz32(exponent), 0) * Gas.bigMathPerUnit);
  return checkBigInt(x ** BigInt(exponent));
}

function decimal(operation: (x: BigDecimal, y: BigDecimal) => BigDecimal): HostFunction {
  return returning(2, ({ heap }, x, y) =>
    writeBigDecimal(heap, operation(readBigDecimal(heap, x), readBigDecimal(heap, y))),
  );
}

function divide(x: BigDecimal, y: BigDecimal): BigDecimal {
  if (y.digits === 0n) fail(`attempted to divide BigDecimal \`${excerpt(formatDecimal(x))}\` by zero`);
  return divideDecimals(x, y);
}

export function parseInteger(text: string): bigint | null {
  const value = text.length > MAX_NUMBER_CHARACTERS ? null : parseBigInt(text);
  return value === null ? null : checkBigInt(value);
}

/** Mappings spell their constants as text, such as a token's power of ten, and parse them in every handler. */
const constants = new LRUCache<string, BigDecimal>({
  max: 256,
  maxEntrySize: 40,
  sizeCalculation: (_, text) => text.length,
});

function decimalOf(text: string): BigDecimal | null {
  const known = constants.get(text);
  if (known) return known;
  const value = text.length > MAX_NUMBER_CHARACTERS ? null : parseDecimal(text);
  if (value) constants.set(text, value);
  return value;
}

export const NUMBER_FUNCTIONS: HostFunctions = {
  "bigInt.plus": linear((x, y) => x + y),
  "bigInt.minus": linear((x, y) => x - y),
  "bigInt.bitOr": linear((x, y) => x | y),
  "bigInt.bitAnd": linear((x, y) => x & y),
  "bigInt.times": quadratic((x, y) => x * y),
  "bigInt.dividedBy": quadratic((x, y) =>
    y ? x / y : fail(`attempted to divide BigInt \`${excerpt(`${x}`)}\` by zero`),
  ),
  "bigInt.mod": quadratic((x, y) =>
    y ? x % y : fail(`attempted to calculate the remainder of \`${excerpt(`${x}`)}\` with a divisor of zero`),
  ),
  "bigInt.pow": byByte(power),
  "bigInt.leftShift": byByte((x, bits) => x << BigInt(bits)),
  "bigInt.rightShift": byByte((x, bits) => x >> BigInt(bits)),
  "bigInt.fromString": returning(1, ({ heap }, pointer) => {
    const text = readString(heap, pointer);
    return writeBigInt(heap, parseInteger(text) ?? fail(`string is not a BigInt: \`${excerpt(text)}\``));
  }),
  "bigInt.dividedByDecimal": returning(2, ({ heap }, x, y) => {
    const dividend = normalizeDecimal({ digits: readBigInt(heap, x), exponent: 0 });
    return writeBigDecimal(heap, divide(dividend, readBigDecimal(heap, y)));
  }),

  "bigDecimal.plus": decimal(addDecimals),
  "bigDecimal.minus": decimal(subtractDecimals),
  "bigDecimal.times": decimal(multiplyDecimals),
  "bigDecimal.dividedBy": decimal(divide),
  "bigDecimal.equals": returning(2, ({ heap }, x, y) =>
    Number(compareDecimals(readBigDecimal(heap, x), readBigDecimal(heap, y)) === 0),
  ),
  "bigDecimal.toString": returning(1, ({ heap }, x) => writeString(heap, formatDecimal(readBigDecimal(heap, x)))),
  "bigDecimal.fromString": returning(1, ({ heap }, pointer) => {
    const text = readString(heap, pointer);
    return writeBigDecimal(heap, decimalOf(text) ?? fail(`string is not a BigDecimal: '${excerpt(text)}'`));
  }),

  "typeConversion.bigIntToString": returning(1, ({ heap, budget }, pointer) => {
    const value = readBigInt(heap, pointer);
    budget.charge(sizeOf(value) ** 2 * Gas.textPerUnit);
    return writeString(heap, value.toString());
  }),
  // graph-node drops the sign.
  "typeConversion.bigIntToHex": returning(1, ({ heap }, pointer) =>
    writeString(heap, `0x${readBigInt(heap, pointer).toString(16).replace("-", "")}`),
  ),
};
