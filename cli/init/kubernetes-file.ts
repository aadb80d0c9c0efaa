import * as v from "valibot";
import { CommandError } from "../command-error.ts";
import { type Environment, isWanted } from "./env-file.ts";
import { unreadable } from "./other-formats.ts";
import { Mapping } from "./yaml-file.ts";

const Data = v.nullish(v.record(v.string(), v.nullish(v.string(), "")), {});
const Named = v.object({ name: v.string() });
const KeyReference = v.object({ name: v.string(), key: v.string() });

const Store = v.object({ kind: v.picklist(["ConfigMap", "Secret"]), metadata: Named, data: Data, stringData: Data });

const Container = v.object({
  image: v.optional(v.string(), ""),
  envFrom: v.nullish(v.array(v.object({ configMapRef: v.optional(Named), secretRef: v.optional(Named) })), []),
  env: v.nullish(
    v.array(
      v.object({
        name: v.string(),
        value: v.nullish(v.string(), ""),
        valueFrom: v.optional(
          v.object({ configMapKeyRef: v.optional(KeyReference), secretKeyRef: v.optional(KeyReference) }),
        ),
      }),
    ),
    [],
  ),
});
type Container = v.InferOutput<typeof Container>;

/** The data of each ConfigMap and Secret, under a name such as "Secret gotosocial". */
type Stores = Map<string, Record<string, string>>;

export interface KubernetesSettings {
  variables: Environment;
  /** The text of the config file that a ConfigMap or a Secret holds. */
  configFile?: { name: string; content: string };
}

export function isKubernetesFile(content: string): boolean {
  return ["apiVersion", "kind"].every((key) => new RegExp(`^( *"${key}"|${key}) *:`, "m").test(content));
}

/** What the manifests give GoToSocial, from its container if they have one, and else from every store in them. */
export function kubernetesSettings(documents: unknown[], file: string): KubernetesSettings {
  const objects = documents.flatMap((each) => (v.is(Mapping, each) && Array.isArray(each.items) ? each.items : [each]));
  const stores: Stores = new Map(objects.flatMap(storeIn));
  const entries = [...stores.values()].flatMap((data) => Object.entries(data));
  const configFiles = entries.filter(([, content]) => /^"?(host|oidc[\w-]*)"? *:/m.test(content));
  const containers = objects.flatMap(containersIn).filter(isGoToSocial);
  const [container] = containers;
  const loose = container ? [] : entries.filter(([name]) => isWanted(name));
  if (configFiles.length > 1 || containers.length > 1 || new Map(loose).size < loose.length) {
    throw new CommandError(`${file} has the settings of several GoToSocial servers. Pass a copy with only one.`);
  }
  const [configFile] = configFiles.map(([name, content]) => ({ name, content }));
  return { variables: container ? environmentOf(container, stores, file) : new Map(loose), configFile };
}

function storeIn(object: unknown): [string, Record<string, string>][] {
  const store = v.safeParse(Store, object);
  if (!store.success) return [];
  const { kind, metadata, data, stringData } = store.output;
  // A value that is not base64 has been encrypted or is a template, and must stay recognisable as that.
  const decode = (value: string): string =>
    kind === "Secret" && /^[\w+/=\s]*$/.test(value) ? Buffer.from(value, "base64").toString() : value;
  const decoded = Object.entries(data).map(([key, value]) => [key, decode(value)]);
  return [[`${kind} ${metadata.name}`, { ...Object.fromEntries(decoded), ...stringData }]];
}

/** A Pod has them in its `spec`, and a Deployment or a StatefulSet in its template's. */
function containersIn(object: unknown): Container[] {
  if (!v.is(Mapping, object)) return [];
  const own = v.safeParse(v.array(Container), object.containers);
  return own.success ? own.output : [object.spec, object.template].flatMap(containersIn);
}

function isGoToSocial({ image, env }: Container): boolean {
  return /(^|\/)gotosocial([:@]|$)/.test(image) || env.some(({ name }) => isWanted(name));
}

function environmentOf({ env, envFrom }: Container, stores: Stores, file: string): Environment {
  const inherited = envFrom.flatMap(({ configMapRef, secretRef }) => {
    const name = configMapRef ? `ConfigMap ${configMapRef.name}` : `Secret ${secretRef?.name}`;
    const data = stores.get(name);
    if (data) return Object.entries(data);
    throw unreadable(`${file} takes variables from the ${name}, which is not in it. Pass one file that has both.`);
  });
  const own = env.map(({ name, value, valueFrom }): [string, string] => {
    if (!valueFrom) return [name, value];
    const reference = valueFrom.configMapKeyRef ?? valueFrom.secretKeyRef;
    const store = `${valueFrom.configMapKeyRef ? "ConfigMap" : "Secret"} ${reference?.name}`;
    // A value that is not in the file becomes a template value, so that the operator is asked for it.
    return [name, stores.get(store)?.[reference?.key ?? ""] ?? `<${store}>`];
  });
  return new Map([...inherited, ...own].filter(([name]) => isWanted(name)));
}
