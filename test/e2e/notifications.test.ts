// The two parts run as one file, so that they share the servers of notifications/setup.ts.
import "./notifications/webhooks.ts";
import "./notifications/alerts.ts";
