import "@mantine/core/styles.css";
import "@mantine/charts/styles.css";
import "@mantine/notifications/styles.css";
import "./styles.css";
import { ColorSchemeScript, mantineHtmlProps } from "@mantine/core";
import type { ReactNode } from "react";
import { Providers } from "../shell/providers.tsx";

export const metadata = { title: "Sluice", description: "Deploy, watch and query subgraphs" };

export default function RootLayout({ children }: { children: ReactNode }): ReactNode {
  return (
    <html lang="en" {...mantineHtmlProps}>
      <head>
        <ColorSchemeScript defaultColorScheme="auto" />
      </head>
      <body>
        <noscript>The dashboard needs JavaScript.</noscript>
        <Providers>{children}</Providers>
      </body>
    </html>
  );
}
