import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { Navigate, useParams } from 'react-router';
import { call } from '../api/http.ts';
import { useAction } from '../api/queries.ts';
import { token, useShared } from '../api/state.ts';
import { Card, Command, Failure, PageHead } from '../components/basics.tsx';

export function SignInForm({ error }: { error?: Error }): ReactNode {
  const signIn = useAction(async (bearer: string) => {
    if (!/^[!-~]+$/.test(bearer)) throw new Error('A token has only ASCII letters, digits and punctuation.');
    await call('/recipes', { bearer });
    token.set(bearer);
  });
  return (
    <main className="narrow">
      <PageHead title="Sign in" />
      <Card>
        <Failure error={signIn.error ?? error} />
        <p>Open the link that this command prints:</p>
        <Command text="runyard dashboard" />
        <form className="row" action={(form) => signIn.mutate(String(form.get('token')).trim())}>
          <label className="inline grows">
            <span>Or paste a token</span>
            <input name="token" type="password" autoComplete="off" required />
          </label>
          <button className="primary">Sign in</button>
        </form>
      </Card>
    </main>
  );
}

/** The code is in the fragment, which a browser sends to no server, and leaves the history at once. */
export function SignInLink(): ReactNode {
  const { code } = useParams();
  const { error, isSuccess } = useQuery({
    queryKey: ['sign-in', code],
    gcTime: 0,
    async queryFn() {
      token.set(
        (await call<{ token: string }>('/sign-ins', { method: 'POST', json: { code }, bearer: '' })).token,
      );
      return true;
    },
  });
  const isSignedIn = useShared(token) !== null;
  if (isSuccess || (error && isSignedIn)) return <Navigate to="/" replace />;
  return error && <SignInForm error={error} />;
}
