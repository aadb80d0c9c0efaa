import { newProgram } from "./program.ts";
import { run } from "./run.ts";

await run(newProgram());
