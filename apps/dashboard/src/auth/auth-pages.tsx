"use client";

import { Alert, Anchor, Group, PasswordInput, TextInput } from "@mantine/core";
import { useQuery } from "@tanstack/react-query";
import { useState, type ReactNode } from "react";
import { answerOf, api, http } from "../api/client.ts";
import { enter } from "../session/enter.ts";
import { useSession } from "../session/session.tsx";
import { Form } from "../ui/form.tsx";
import { Link } from "../ui/link.tsx";
import { Loaded } from "../ui/loaded.tsx";
import { LonePage } from "../ui/lone-page.tsx";
import { linkTo, useUrlState } from "../ui/url-state.ts";
import { WalletButton } from "./wallet-button.tsx";

function Links({ to }: { to: Record<string, string> }): ReactNode {
  return (
    <Group justify="space-between" fz="sm" gap="xs">
      {Object.entries(to).map(([label, href]) => (
        <Anchor key={label} component={Link} href={href}>
          {label}
        </Anchor>
      ))}
    </Group>
  );
}

function Email({ known }: { known?: string | null }): ReactNode {
  return (
    <TextInput name="email" type="email" label="Email" autoComplete="username" defaultValue={known ?? ""} required />
  );
}

export function NewPassword({ label = "Password" }: { label?: string }): ReactNode {
  return <PasswordInput name="password" label={label} autoComplete="new-password" required />;
}

export function SignIn(): ReactNode {
  const [parameters] = useUrlState();
  const ended = parameters.has("ended") && "Your session has ended. Sign in to go back to where you were.";
  return (
    <LonePage title="Sign in" description={ended}>
      <Form
        submit="Sign in"
        wide
        onSubmit={async (fields) => {
          await http.POST("/v1/auth/sign-in", {
            body: { email: fields.text("email"), password: fields.raw("password") },
          });
          await enter();
        }}
      >
        <Email />
        <PasswordInput name="password" label="Password" autoComplete="current-password" required />
      </Form>
      <WalletButton />
      <Links to={{ "Create an account": "/sign-up", "Forgot password?": "/reset" }} />
      <Links to={{ "Explore published subgraphs": "/explorer" }} />
    </LonePage>
  );
}

function SignUpForm({ ticket, email }: { ticket?: string; email?: string | null }): ReactNode {
  return (
    <>
      <Form
        submit="Create account"
        wide
        onSubmit={async (fields) => {
          const body = { email: fields.text("email"), password: fields.raw("password"), ticket };
          await enter((await answerOf(http.POST("/v1/auth/sign-up", { body }))).tenant);
        }}
      >
        <Email known={email} />
        <NewPassword />
      </Form>
      <WalletButton ticket={ticket} />
    </>
  );
}

export function SignUp(): ReactNode {
  const ticket = useUrlState()[0].get("ticket");
  const options = api.useQuery("get", "/v1/auth/options");
  if (ticket) return <Invitation ticket={ticket} />;
  return (
    <LonePage title="Create an account">
      <Loaded query={options}>
        {({ signUpOpen }) =>
          signUpOpen ? <SignUpForm /> : <Alert>Sign-up here is by invitation. Ask a member for one.</Alert>
        }
      </Loaded>
      <Links to={{ "I have an account": "/sign-in" }} />
    </LonePage>
  );
}

function Invitation({ ticket }: { ticket: string }): ReactNode {
  const me = useSession().data;
  const terms = useQuery({
    queryKey: ["ticket", ticket],
    queryFn: () => answerOf(http.POST("/v1/auth/ticket", { body: { ticket } })),
    staleTime: "static",
  });
  const { kind, tenant, role } = terms.data ?? {};
  const offer =
    kind === "admin" ? "You will be this installation's first admin." : tenant && `Join ${tenant.name} as ${role}.`;
  const accept = async (): Promise<void> =>
    enter((await answerOf(http.POST("/v1/me/invitations", { body: { ticket } }))).tenant);
  return (
    <LonePage title="You are invited" description={offer}>
      <Loaded query={terms}>
        {({ email }) =>
          me ? (
            <Form submit="Accept with this account" wide onSubmit={accept} />
          ) : (
            <SignUpForm ticket={ticket} email={email} />
          )
        }
      </Loaded>
      {!me && <Links to={{ "I have an account": linkTo("/sign-in", { next: linkTo("/sign-up", { ticket }) }) }} />}
    </LonePage>
  );
}

export function Reset(): ReactNode {
  const ticket = useUrlState()[0].get("ticket");
  const [sent, setSent] = useState(false);
  if (ticket) {
    return (
      <LonePage title="Choose a new password" description="Your other sessions and your access tokens end.">
        <Form
          submit="Set password"
          wide
          onSubmit={(fields) =>
            http.POST("/v1/auth/reset", { body: { ticket, password: fields.raw("password") } }).then(() => enter())
          }
        >
          <NewPassword />
        </Form>
      </LonePage>
    );
  }
  return (
    <LonePage title="Reset your password">
      {sent ? (
        <Alert>If that address has an account, a link is on its way. It works for an hour.</Alert>
      ) : (
        <Form
          submit="Send a link"
          wide
          onSubmit={(fields) =>
            http.POST("/v1/auth/forgot", { body: { email: fields.text("email") } }).then(() => setSent(true))
          }
        >
          <Email />
        </Form>
      )}
      <Links to={{ "Back to sign-in": "/sign-in" }} />
    </LonePage>
  );
}
