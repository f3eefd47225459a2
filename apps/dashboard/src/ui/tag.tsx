import type { ReactNode } from "react";

export type Tone = "good" | "busy" | "warning" | "bad" | "neutral";

/** A word with a coloured dot. The word carries the meaning, so that colour never has to. */
export function Tag({ tone = "neutral", children }: { tone?: Tone; children: ReactNode }): ReactNode {
  return (
    <span className="tag" data-tone={tone}>
      {children}
    </span>
  );
}
