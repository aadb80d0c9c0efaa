/** "Who is signing in", as plainly as it can be said. It shares no code with the Worker. */
export class Model {
  /** `{username, email, proven, originEmail, admin, blocked, identities}`; an identity is "provider/subject". */
  users = [];
  unlinked = [];
  /** Identities, the last used first. */
  used = [];
  /** The last address that each identity proved. */
  proofs = {};
  /** The usernames whose address fell back to one that they had left. */
  fellBack = [];

  copy() {
    return Object.assign(new Model(), structuredClone({ ...this }));
  }

  ownerOf({ provider, sub }) {
    return this.users.find(({ identities }) => identities.includes(`${provider}/${sub}`));
  }

  holds(address, except = undefined) {
    return this.users.some((user) => user !== except && [user.email, user.originEmail].includes(address));
  }

  /** The first provider has the default settings. The second wants verified addresses, and links once. */
  signIn(who) {
    const { provider, verified, name } = who;
    const identity = `${provider}/${who.sub}`;
    const email = who.email?.toLowerCase();
    let user = this.ownerOf(who);

    if (!user) {
      if (!email) return { error: "email_missing" };
      if (verified === false || (provider === "second" && !verified)) return { error: "email_unverified" };
      user = this.users.find((each) => each.email === email);
      if (user) {
        const isUnclaimed = user.identities.length === 0 && (user.proven || !this.fellBack.includes(user.username));
        const mayJoin = isUnclaimed || (provider === "first" && verified && user.proven);
        if (!mayJoin || this.unlinked.includes(identity)) return { error: "email_in_use" };
      } else {
        if (this.holds(email)) return { error: "email_in_use" };
        user = this.add(this.firstFree(name), email, verified === true, who.admin);
      }
    }
    if (user.blocked) return { error: "not_allowed" };

    const provers = user.identities.filter((each) => this.proofs[each] === user.email);
    this.attach(user, who);
    if (email && verified) {
      const moves = provers.includes(identity) || provers.length === 0;
      if (user.email === email || (moves && !this.holds(email, user))) {
        Object.assign(user, { email, proven: true });
        this.fellBack = this.fellBack.filter((each) => each !== user.username);
      }
      this.proofs[identity] = email;
    }
    this.used = [identity, ...this.used];
    return { username: user.username };
  }

  link(username, who) {
    const user = this.users.find((each) => each.username === username);
    const owner = this.ownerOf(who);
    if (owner && owner !== user) return "identity_in_use";
    const identity = `${who.provider}/${who.sub}`;
    if (!owner) this.used = [identity, ...this.used];
    this.attach(user, who);
    this.unlinked = this.unlinked.filter((each) => each !== identity);
    return undefined;
  }

  unlink(user, identity) {
    user.identities = user.identities.filter((each) => each !== identity);
    this.unlinked.push(identity);
    const proofs = this.used.filter((each) => user.identities.includes(each)).map((each) => this.proofs[each]);
    if (proofs.includes(user.email)) return;
    if (user.email !== user.originEmail) this.fellBack.push(user.username);
    const proven = proofs.find((each) => each && !this.holds(each, user));
    Object.assign(user, { email: proven ?? user.originEmail, proven: proven !== undefined });
  }

  /** Their account is gone, and its name is someone else's. They get a new one, under their present address. */
  startAfresh(user, name) {
    const username = this.firstFree(name);
    this.fellBack = this.fellBack.map((each) => (each === user.username ? username : each));
    Object.assign(user, { username, originEmail: user.email, proven: false, admin: false });
  }

  attach(user, { provider, sub, email, verified }) {
    const identity = `${provider}/${sub}`;
    if (user.identities.includes(identity)) return;
    user.identities.push(identity);
    this.proofs[identity] = verified ? email?.toLowerCase() : undefined;
  }

  add(username, email, proven, admin = false) {
    const user = { username, email, proven, originEmail: email, admin, blocked: false, identities: [] };
    this.users.push(user);
    return user;
  }

  firstFree(name) {
    for (let number = 0; ; number++) {
      const candidate = name + (number || "");
      if (!this.users.some(({ username }) => username === candidate)) return candidate;
    }
  }
}
