import { expect, test } from "vitest";
import { CHAT_BODIES } from "./channels.ts";
import { plainText, render } from "./message.ts";
import { checkTemplate } from "./notices.ts";

const HOSTILE = "@everyone <!channel> **b** `c` [x](y)\n\u202e&";
const message = render("Name: {{entity.name}}!", { entity: { name: HOSTILE } });

test("a template shows values, moves decimal points exactly, and reaches nothing else", () => {
  const values = {
    entity: { amount: "123456789012345678901234567", tags: ["a"], name: "{{block}}" },
    block: { number: 7 },
  };
  const template =
    "{{ entity.amount | units 18 }} {{entity.tags}} {{entity.name}} {{block.number}} {{entity.constructor}}";
  expect(plainText(render(template, values))).toBe('123456789.012345678901234567 ["a"] {{block}} 7 null');
});

test("a template is checked against the entity's fields", () => {
  expect(() => checkTemplate("{{entity.amount}} {{block.hash}}", "entity", ["amount"])).not.toThrow();
  expect(() => checkTemplate("{{entity.amout}}", "entity", ["amount"])).toThrow("{{entity.amout}} is not known");
  expect(() => checkTemplate("{{entity.amount | upper}}", "entity", ["amount"])).toThrow("a placeholder is written");
});

test("chain data is neither markup nor a mention in any chat", () => {
  expect(CHAT_BODIES.discord(message)).toEqual({
    content: "Name: `@everyone <!channel> **b** 'c' [x](y)  &`!",
    allowed_mentions: { parse: [] },
    flags: 4,
  });
  const text = "Name: @everyone &lt;!channel&gt; **b** `c` [x](y)  &amp;!";
  expect(CHAT_BODIES.slack(message)).toMatchObject({
    text,
    mrkdwn: false,
    blocks: [{ text: { type: "plain_text", text } }],
  });
  expect(CHAT_BODIES.telegram(message)).toEqual({
    text: "Name: @everyone <!channel> **b** `c` [x](y)  &!",
    entities: [{ type: "code", offset: 6, length: HOSTILE.length }],
    link_preview_options: { is_disabled: true },
  });
});

test("a long message is cut to each service's limit, with its code spans closed", () => {
  const long = render("{{a}} ".repeat(40), { a: "😀<".repeat(500) });
  const [{ content }, slack, telegram] = [
    CHAT_BODIES.discord(long),
    CHAT_BODIES.slack(long),
    CHAT_BODIES.telegram(long),
  ];
  for (const [text, limit] of [
    [content, 2000],
    [slack.text, 3000],
    [telegram.text, 4096],
  ]) {
    expect([text.length <= limit, text.length > limit - 10, text.isWellFormed()]).toEqual([true, true, true]);
  }
  expect(content.match(/`/g).length % 2).toBe(0);
  const { offset, length } = telegram.entities.at(-1);
  expect(offset + length).toBeLessThanOrEqual(telegram.text.length);
});
