import { Option } from "commander";

/** How GoToSocial's command line is reached on its host. */
export interface Host {
  gotosocial?: string;
  configPath?: string;
  docker?: string;
}

/** Where its image has it. */
const IN_CONTAINER = "/gotosocial/gotosocial";

export function hostOptions(): Option[] {
  return [
    new Option("--docker <container>", "GoToSocial's container"),
    new Option("--gotosocial <path>", `GoToSocial's binary (with --docker: ${IN_CONTAINER})`),
    new Option("--config-path <file>", "GoToSocial's config file, passed on to it"),
  ];
}

/** The words that come before `admin account`. */
export function commandOn({ gotosocial, configPath, docker }: Host): [string, ...string[]] {
  const config = configPath ? ["--config-path", configPath] : [];
  return docker
    ? ["docker", "exec", docker, gotosocial ?? IN_CONTAINER, ...config]
    : [gotosocial ?? "gotosocial", ...config];
}
