import { expect, test } from "vitest";
import { Heap } from "./heap.ts";
import { RepeatedObject } from "./repeated-object.ts";

test("an object is copied while objects repeat, and is the same whether copied or encoded", () => {
  const heap = new Heap(null, () => 16);
  heap.attach(new ArrayBuffer(2 ** 18));
  let encodings = 0;
  const repeated = new RepeatedObject((_, { number }) => (encodings++, heap.newPair(0, number, number)), 8);
  /** Gives how many of these had to be encoded. */
  const write = (values) => {
    encodings = 0;
    for (const value of values) {
      heap.bytes.fill(0, 0, 64);
      heap.reset(2 ** 16, 0, 0);
      expect(heap.field(repeated.write(heap, value), 1)).toBe(value.number);
    }
    return encodings;
  };
  const thrice = (number) => Array(3).fill({ number });
  expect(write([...thrice(1), ...thrice(2)])).toBe(2);
  expect(write(Array.from({ length: 20 }, (_, number) => ({ number })))).toBe(20);
  expect([write(thrice(3)), write(thrice(4))]).toEqual([2, 1]);
});
