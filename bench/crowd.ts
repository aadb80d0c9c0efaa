import type { Instance } from "./instance.ts";
import { newPerson } from "./provider.ts";
import { signIn } from "./sign-in.ts";

export interface Crowd {
  signIns: number;
  errors: string[];
  /** People who share an account, have two, or have none that D1 has confirmed. */
  mixUps: number;
  seconds: number;
}

/** Each of `people` signs in twice at an empty instance, first as a newcomer. They have ten names between them. */
export async function crowd(instance: Instance, people: number, atOnce: number): Promise<Crowd> {
  const queue = Array.from({ length: people }, (_, index) => newPerson(`name_${"abcdefghij"[index % 10]}`));
  const errors: string[] = [];
  const steadyNames = new Set<string>();
  let signIns = 0;

  async function lane(): Promise<void> {
    for (let person = queue.pop(); person; person = queue.pop()) {
      try {
        const first = await signIn(instance, person);
        const second = await signIn(instance, person);
        signIns += 2;
        if (first.username === second.username) steadyNames.add(first.username);
      } catch (error) {
        errors.push(String(error));
      }
    }
  }
  const began = performance.now();
  await Promise.all(Array.from({ length: atOnce }, lane));
  const seconds = (performance.now() - began) / 1000;

  const accounts = await instance.worker.sql(
    "select username from accounts where status = 'confirmed' and user_id is not null",
  );
  const settled = accounts.filter(({ username }) => steadyNames.has(String(username))).length;
  return { signIns, errors, mixUps: Math.max(people, accounts.length) - settled, seconds };
}
