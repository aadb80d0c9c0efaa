#!/usr/bin/env node
// The sources run as they are, so a checkout, a tarball and a git install need no build step.
import { register } from "tsx/esm/api";

register({ tsconfig: false });
await import("./main.ts");
