import { notifications } from "@mantine/notifications";
import NextLink from "next/link";
import type { ComponentProps, ReactNode } from "react";

/** A link within the dashboard. Offline, following it would replace the page with the browser's own error page. */
export function Link(link: ComponentProps<typeof NextLink>): ReactNode {
  return (
    <NextLink
      prefetch={false}
      {...link}
      onNavigate={(navigation) => {
        if (navigator.onLine) return;
        navigation.preventDefault();
        const message = "That page cannot be opened while you are offline.";
        notifications.show({ id: "offline", message, color: "red", withCloseButton: false });
      }}
    />
  );
}
