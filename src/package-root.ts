import { resolve } from 'node:path';

export const runsFromSource: boolean = import.meta.filename.endsWith('.ts');

/** The folder that holds conf/, views/ and public/. Once built, this code is one level deeper, in dist/chunks/. */
export const packageRoot: string = resolve(import.meta.dirname, runsFromSource ? '..' : '../..');
