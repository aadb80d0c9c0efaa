export function importBundled<Module>(root: string, path: string): Promise<Module>;
