import { CommandError } from "../command-error.ts";

// Files that hold GoToSocial's settings, but only in a form that another program turns into them. To read part of
// one could lose a list of allowed groups, so each is named, with what to pass instead.

/** It works for every kind of set-up, since GoToSocial prints the settings that it would run with. */
const ASK_GOTOSOCIAL =
  "In any set-up, you can run `gotosocial debug config > settings.json` with the server's own --config-path and environment, and pass settings.json. In a container, the program is /gotosocial/gotosocial: run it with `docker exec` or `kubectl exec`. The file holds secrets, so delete it afterwards.";

const FORMATS = [
  {
    name: "a NixOS module",
    sign: /^\s*(GTS_\w+|host|oidc-[\w-]+) += .*; *(#.*)?$|\bservices\.gotosocial\b.* = |^\s*\{ *(config|pkgs|lib|\.\.\.)\b.*\}:/m,
    instead: "Pass the config file and the EnvironmentFile that `systemctl cat gotosocial` names.",
  },
  {
    name: "a systemd or Podman unit",
    sign: /^\[(Service|Container)\]/m,
    instead:
      "Pass the files that its --config-path and EnvironmentFile= name, and its Environment= values in an env file.",
  },
  {
    name: "a Nomad job or a Terraform file",
    sign: /^(job|resource|module|variable) +"[^\n]*\{|^locals +\{/m,
    instead: "Pass an env file with the values that GoToSocial receives.",
  },
  {
    name: "a Dockerfile or a script that starts a container",
    sign: /^FROM +\S|^\s*(sudo +)?(docker|podman) +(container +)?(run|create)\b/m,
    instead: "Pass an env file with the values that GoToSocial receives.",
  },
  {
    name: "a template",
    sign: /^[^#\n]*(\{%|\{\{-? *(if|range|with|include)\b|<% )|^[\w -]+: +\{\{/m,
    instead: "Pass the file that is made from it, as it is on the server.",
  },
];

/** What template languages, secret stores and examples write where a value belongs. */
const TEMPLATE_VALUES = [
  /\{\{.*\}\}|<%.*%>|\$\{.*\}|\$\(.*\)/s,
  /^(\$[A-Z][A-Z_]+|__[A-Z\d_]+__|@[\w-]+@|<.+>)$/,
  /^(ENC\[|\$ANSIBLE_VAULT|(op|ref\+\w+):\/\/|vault:|![a-z]+ )/i,
];

export function refuseOtherFormats(content: string, file: string): void {
  const format = FORMATS.find(({ sign }) => sign.test(content));
  if (format) throw unreadable(`${file} is ${format.name}, which cannot be read here. ${format.instead}`);
}

export function unreadable(reason: string): CommandError {
  return new CommandError(`${reason}\n${ASK_GOTOSOCIAL}`);
}

export function isTemplateValue(value: unknown): boolean {
  return [value].flat().some((item) => typeof item === "string" && TEMPLATE_VALUES.some((sign) => sign.test(item)));
}
