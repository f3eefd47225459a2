import { type Selected, subFields, subTypeName } from "../request/select.ts";
import { type Json, jsonObject, member } from "./json.ts";

/** A page's `items` may be selected several times, under aliases. */
export const pageItems = (page: Selected): Selected[] => subFields(page).filter(({ name }) => name === "items");

/** `lists` has the rows for each of `pageItems`. */
export function pageJson(
  field: Selected,
  page: { lists: Json[]; endCursor: string | null; hasNextPage: boolean },
): Json {
  const items = pageItems(field);
  const values: Record<string, unknown> = { ...page, __typename: subTypeName(field) };
  return jsonObject(
    subFields(field).map((part) =>
      member(part.key, page.lists[items.indexOf(part)] ?? JSON.stringify(values[part.name])),
    ),
  );
}
