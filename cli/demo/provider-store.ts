import type { Adapter, AdapterPayload } from "oidc-provider";

/** Where the demo's provider keeps one kind of record. Its built-in store would do, but prints an alarming warning. */
export const memoryStore = (): Adapter => {
  const records = new Map<string, AdapterPayload>();
  return {
    upsert: async (id, payload) => void records.set(id, payload),
    find: async (id) => records.get(id),
    findByUid: async (uid) => [...records.values()].find((record) => record.uid === uid),
    findByUserCode: async () => undefined,
    consume: async (id) => void records.set(id, { ...records.get(id), consumed: Math.floor(Date.now() / 1000) }),
    destroy: async (id) => void records.delete(id),
    async revokeByGrantId(grantId) {
      for (const [id, record] of records) if (record.grantId === grantId) records.delete(id);
    },
  };
};
