/** The GoToSocial server, as its members know it. */
export interface Site {
  title: string;
  /** Of PUBLIC_URL. */
  host: string;
  /** The domain in handles. With a split domain it is not the host. */
  accountDomain: string;
  /** The admin's email address. */
  contact?: string;
}

export function handleAt({ accountDomain }: Site, username: string): string {
  return `@${username}@${accountDomain}`;
}
