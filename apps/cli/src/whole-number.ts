import { InvalidArgumentError } from "commander";

export function wholeNumber(text: string): number {
  const digits = text.trim().replaceAll(/(?<=\d)[_,](?=\d{3})/g, "");
  if (!/^\d{1,10}$/.test(digits) || Number(digits) >= 2 ** 31)
    throw new InvalidArgumentError("It must be a whole number below 2147483648.");
  return Number(digits);
}
