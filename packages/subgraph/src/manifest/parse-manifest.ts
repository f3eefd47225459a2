import { z } from "zod";
import { type ManifestDocument, manifestDocument } from "./manifest-document.ts";
import { parseYaml } from "./parse-yaml.ts";

const MAX_REPORTED = 10;
const MAX_SOURCES = 10_000;

/** Reads subgraph.yaml, or throws an Error that names each key at fault. */
export function parseManifest(text: string): ManifestDocument {
  const { data, error } = manifestDocument.safeParse(parseYaml(text));
  if (!data) {
    throw new Error(
      listFaults(error.issues.map(({ path, message }) => `${z.core.toDotPath(path) || "it"} ${message}`)),
    );
  }
  if (data.dataSources.length + data.templates.length > MAX_SOURCES) {
    throw new Error(`it has more than the ${MAX_SOURCES} data sources and templates allowed`);
  }
  return data;
}

export function listFaults(faults: string[]): string {
  const more = faults.length > MAX_REPORTED ? [`and ${faults.length - MAX_REPORTED} more`] : [];
  return [...faults.slice(0, MAX_REPORTED), ...more].join("; ");
}
