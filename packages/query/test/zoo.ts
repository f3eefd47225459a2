import { parseSchema } from "@sluice/subgraph";

/** Every scalar, id type and kind of relation. */
export const ZOO = `
  enum Colour { RED GREEN BLUE }
  interface Pet { id: ID!, name: String!, age: Int, owner: Person }
  type Dog implements Pet @entity(immutable: false) {
    id: ID!, name: String!, age: Int, owner: Person, weight: BigDecimal, toys: [Toy!]!, pals: [Pet!]!
  }
  type Cat implements Pet @entity(immutable: false) {
    id: ID!, name: String!, age: Int, owner: Person, lives: Int8, born: Timestamp
  }
  type Person @entity(immutable: false) {
    id: Bytes!, name: String, balance: BigInt!, active: Boolean, colour: Colour, key: Bytes
    tags: [String!], scores: [BigInt!], keys: [Bytes!], friend: Person, favourite: Pet
    pets: [Pet!]! @derivedFrom(field: "owner")
    fans: [Person!]! @derivedFrom(field: "friend")
    gifts: [Toy!]! @derivedFrom(field: "maker")
  }
  type Toy @entity(immutable: true) {
    id: Int8!, label: String!, price: BigDecimal!, maker: Person, dogs: [Dog!]! @derivedFrom(field: "toys")
  }`;

const schema = parseSchema(ZOO);
export const TYPES = new Map([...schema.entities, ...schema.interfaces]);
export const BLOCKS = 8;

export const concreteTypes = (name) => TYPES.get(name).implementers ?? [name];

export function seeded(seed: number) {
  let state = seed * 2_654_435_761 + 1;
  const below = (bound) => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return Math.floor((state / 2 ** 32) * bound);
  };
  const some = (most, make) => Array.from({ length: below(most + 1) }, make);
  return { below, some, pick: (items) => items[below(items.length)], chance: (percent) => below(100) < percent };
}

const numbered = (count, name) => Array.from({ length: count }, (_, n) => name(n));
const IDS = {
  Dog: numbered(12, (n) => `${n * 7}d`),
  Cat: numbered(12, (n) => `${n * 5}C`),
  Person: numbered(16, (n) => `0x${(n * 17).toString(16).padStart(2, "0")}${n % 3 ? "ab" : ""}`),
  Toy: numbered(20, (n) => String(n * 3 - 6)),
};

/** Few values, so that filters match and sorts tie. The long ones differ only beyond an index's prefix. */
const LONG = "x".repeat(300);
const VALUES = {
  String: [
    "",
    "a",
    "A",
    "ab",
    "Ab",
    "b_c",
    "50%",
    "it's",
    '"q"',
    "é",
    "É",
    "😀",
    "\uffee",
    "NULL",
    `${LONG}a`,
    `${LONG}b`,
  ],
  Bytes: ["0x", "0x00", "0x01", "0x0100", "0xab", "0xabcd", "0xff", `0x${"11".repeat(70)}01`, `0x${"11".repeat(70)}02`],
  Boolean: [true, false],
  Colour: ["RED", "GREEN", "BLUE"],
  Int: [-2147483648, -1, 0, 1, 2, 10, 2147483647],
  Int8: ["-9223372036854775808", "0", "9", "10", "9007199254740993"],
  BigInt: ["-5", "0", "9", "10", "100", String(2n ** 255n), String(2n ** 255n + 1n)],
  BigDecimal: ["-1.5", "0", "0.001", "2", "10", "10.25", "100", "0.3333333333333333333333333333333333"],
  Timestamp: ["0", "1", "1700000000000000", "1700000000000001", "1700003600123456"],
};

export function idsOf(typeName) {
  return concreteTypes(typeName).flatMap((name) => IDS[name]);
}

/** The values that one element of a field can have. */
export function valuesOf(type, field) {
  if (field.name === "id") return idsOf(type.name);
  return field.kind === "reference" ? idsOf(field.typeName) : VALUES[field.typeName];
}

/** Creations, updates and removals by block. References may dangle. */
export function zooHistory(seed: number) {
  const random = seeded(seed);
  const history = {};
  const current = new Map();
  for (let number = 1; number <= BLOCKS; number++) {
    history[number] = [];
    for (const type of schema.entities.values()) {
      for (const id of IDS[type.name].filter(() => random.chance(number === 1 ? 60 : 25))) {
        const before = current.get(type.name + id);
        if (before && type.immutable) continue;
        const value = (field) => {
          const one = () => random.pick(valuesOf(type, field));
          if (field.nullable && random.chance(20)) return null;
          return field.list ? [...new Set(random.some(4, one))] : one();
        };
        const row = { ...Object.fromEntries(type.stored.map((field) => [field.name, value(field)])), id };
        const removes = before && random.chance(25);
        current.set(type.name + id, removes ? null : row);
        history[number].push([type.name, removes ? id : row]);
      }
    }
  }
  return history;
}
