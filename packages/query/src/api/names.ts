/**
 * Root field names must be those that graph-node derives with the Inflector crate, oddities included. Its rules are
 * case-sensitive, so most irregular forms apply only at the end of a longer lower-case run: `Grandchild`, not `Child`.
 * See its graph/src/data/graphql/ext.rs.
 */
const IRREGULAR = new Map(
  "ox:oxen man:men woman:women die:dice yes:yeses foot:feet eave:eaves goose:geese tooth:teeth quiz:quizzes"
    .split(" ")
    .map((pair) => [pair.slice(0, pair.indexOf(":")), pair.slice(pair.indexOf(":") + 1)]),
);

const UNCOUNTABLE = new Set(
  `accommodation adulthood advertising advice aggression aid air aircraft alcohol anger applause arithmetic assistance
  athletics bacon baggage beef biology blood botany bread butter carbon cardboard cash chalk chaos chess crossroads
  countryside dancing deer dignity dirt dust economics education electricity engineering enjoyment envy equipment ethics
  evidence evolution fame fiction flour flu food fuel fun furniture gallows garbage garlic genetics gold golf gossip
  grammar gratitude grief guilt gymnastics happiness hardware harm hate hatred health heat help homework honesty honey
  hospitality housework humour hunger hydrogen ice importance inflation information innocence iron irony jam jewelry judo
  karate knowledge lack laughter lava leather leisure lightning linguine linguini linguistics literature litter livestock
  logic loneliness luck luggage macaroni machinery magic management mankind marble mathematics mayonnaise measles methane
  milk money mud music mumps nature news nitrogen nonsense nurture nutrition obedience obesity oxygen pasta patience
  physics poetry pollution poverty pride psychology publicity punctuation quartz racism relaxation reliability research
  respect revenge rice rubbish rum safety scenery seafood seaside series shame sheep shopping sleep smoke smoking snow
  soap software soil spaghetti species steam stuff stupidity sunshine symmetry tennis thirst thunder timber traffic
  transportation trust underwear unemployment unity validity veal vegetation vegetarianism vengeance violence vitality
  warmth wealth weather welfare wheat wildlife wisdom yoga zinc zoology`.split(/\s+/),
);

/** The stems, the ending that they lose, and the ending that they gain. The first rule that fits applies. */
const ENDINGS: [stems: string, singular: string, plural: string][] = [
  ["eaux", "", ""],
  ["child", "|ren", "ren"],
  ["person|people", "", "ople"],
  ["[ml](?:ice|ouse)", "", "ice"],
  ["matr|cod|mur|sil|vert|ind|append", "ix|ex", "ices"],
  ["x|ch|ss|sh|zz", "|es", "es"],
  ["[^ch][ieo][ln]", "ey", "ies"],
  ["[^aeiouy]|qu", "y", "ies"],
  ["ar|l|ea|eo|oa|hoo", "f", "ves"],
  ["kni|wi|li", "fe", "ves"],
  ["", "sis", "ses"],
  ["apheli|hyperbat|periheli|asyndet|noumen|phenomen|criteri|organ|prolegomen|hedr|automat", "a|on", "a"],
  ["agend|addend|millenni|dat|extrem|bacteri|desiderat|strat|candelabr|errat|ov|symposi|curricul", "a|um", "a"],
  ["automat|quor", "a|um", "a"],
  ["her|at|gr", "o", "oes"],
  ["seraph|cherub", "|im", "im"],
  ["alumn|alg|vertebr", "a|ae", "ae"],
  ["alumn|syllab|octop|vir|radi|nucle|fung|cact|stimul|termin|bacill|foc|uter|loc|strat", "us|i", "i"],
  ["[^l]ias|[aeiou]las|[emjzr]as|[iu]am", "", ""],
  ["e[mn]u", "|s", "s"],
  ["alias|[^aou]us|tlas|gas|ris", "", "es"],
  ["ax|test", "is", "es"],
  ["[^aeiou]ese", "", ""],
  ["", "s", "s"],
];
const RULES = ENDINGS.map(([stems, singular, plural]) => ({
  pattern: new RegExp(`^(.*(?:${stems}))(?:${singular})$`),
  plural,
}));

function pluralOf(word: string): string {
  if (UNCOUNTABLE.has(word)) return word;
  const rule = RULES.find(({ pattern }) => pattern.test(word));
  return IRREGULAR.get(word) ?? (rule ? word.replace(rule.pattern, `$1${rule.plural}`) : `${word}s`);
}

function camelCase(name: string): string {
  let result = "";
  let startsWord = false;
  // Inflector remembers only the last letter that did not start a word, so `aBC` keeps both capitals.
  let afterLowerCase = false;
  for (const character of name.replace(/^_+|_+$/g, "")) {
    if (/[\d_]/.test(character)) {
      if (character !== "_") result += character;
      startsWord = true;
    } else if (startsWord || (afterLowerCase && /[A-Z]/.test(character))) {
      result += character.toUpperCase();
      startsWord = false;
    } else {
      result += character.toLowerCase();
      afterLowerCase = /[a-z]/.test(character);
    }
  }
  return result;
}

export function rootFieldNames(type: string): { singular: string; plural: string } {
  const singular = camelCase(type);
  const plural = camelCase(pluralOf(type));
  return { singular, plural: plural === singular ? `${plural}_collection` : plural };
}
