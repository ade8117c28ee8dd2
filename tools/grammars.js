// Turns each grammar in src/ into a parser beside it.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import peggy from 'peggy';

const source = join(import.meta.dirname, '../src');

for (const name of readdirSync(source, { recursive: true }).filter((file) =>
  file.endsWith('.peggy'),
)) {
  const file = join(source, name);
  const parser = peggy.generate(readFileSync(file, 'utf8'), {
    output: 'source',
    format: 'es',
    allowedStartRules: ['*'],
  });

  writeFileSync(file.replace(/peggy$/, 'generated.ts'), `// @ts-nocheck\n${parser}`);
}
