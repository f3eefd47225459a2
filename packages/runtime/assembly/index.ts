// The built-in functions: WASM versions of the host functions that mappings call most, which rewriting links into
// each mapping. They give the host's result, at the host's address, for the host's gas, or else they decline.
export { bigDecimalDividedBy, bigDecimalEquals, bigDecimalMinus, bigDecimalPlus, bigDecimalTimes } from "./decimals";
export { bigIntDividedByDecimal } from "./decimals";
export { bigIntDividedBy, bigIntMinus, bigIntMod, bigIntPow, bigIntPlus, bigIntTimes } from "./integers";
export { skipOtherKeys } from "./lookups";
export { readRow } from "./read-row";
export { bigDecimalFromString, bigIntFromString, bigIntToString, bytesToHex, stringToH160 } from "./text";
export { writeRow } from "./write-row";
