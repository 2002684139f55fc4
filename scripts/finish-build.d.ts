export function finishBuild(folder: string, minify?: (code: string) => Promise<string>): Promise<void>;
