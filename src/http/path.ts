/**
 * The path that routes and guards see. GoToSocial decodes `/auth%2Fsign_in`, and a proxy on the way may decode once
 * more or merge slashes, so every spelling that could arrive as a route is read as that route.
 */
export function canonicalPath(request: Request): string {
  let path = new URL(request.url).pathname;
  for (let round = 0; round < 8 && path.includes("%"); round++) {
    path = path.replace(/%([2-7][\da-f])/gi, (_, hex: string) => String.fromCharCode(Number.parseInt(hex, 16)));
  }
  const segments: string[] = [];
  for (const segment of path.toLowerCase().split(/[/\\]/)) {
    if (segment === "..") segments.pop();
    else if (segment !== "" && segment !== ".") segments.push(segment);
  }
  return `/${segments.join("/")}`;
}
