import { Command, Option } from "commander";
import { Leaving, Released } from "../../src/contract/api.ts";
import { heldText, leaving as words } from "../../src/contract/leaving-wording.ts";
import { BRAKED, type Braked } from "../../src/contract/vocabulary.ts";
import { ask, connect, urlOption } from "../api.ts";
import { jsonOption, report } from "../terminal.ts";

export function brakeCommand(): Command {
  return new Command("brake")
    .description("show whom the brake holds, when too many would lose their apps or admin rights at once")
    .addOption(urlOption())
    .addOption(new Option("--release <what>", "let through those whom it holds now").choices(BRAKED))
    .addOption(jsonOption())
    .action(async (options: { url: string; release?: Braked; json?: boolean }) => {
      const api = connect(options.url);
      if (options.release) {
        const reply = await ask(api, "leaving/release", { kind: options.release }, Released);
        return report(options, reply, [reply.released ? "Released, for those whom it held." : words.notHeld]);
      }
      const { held, waiting } = await ask(api, "leaving/survey", {}, Leaving);
      const lines = held.flatMap((each) => [
        heldText(each),
        each.kind === "endings" ? `${words.waiting}: ${waiting.join(", ")}` : "gts-edge-auth roles lists them.",
        `If they have really left: gts-edge-auth brake --release ${each.kind}`,
      ]);
      report(options, { held, waiting }, held.length > 0 ? lines : [words.notHeld]);
    });
}
