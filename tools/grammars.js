// Turns each grammar in src/ into a parser beside it.

import { readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import peggy from 'peggy';

// A grammar's actions have no types, so its caller names the type that it builds.
const TYPED_EXPORT =
  'export const parse: <Tree>(text: string, options?: object) => Tree = peg$parse;\n';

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

  writeFileSync(
    file.replace(/peggy$/, 'generated.ts'),
    `// @ts-nocheck\n${parser.replace('peg$parse as parse', '')}${TYPED_EXPORT}`,
  );
}
