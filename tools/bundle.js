// Builds the JavaScript in dist/. Node loads a few files several times as fast as hundreds, which a
// gateway feels at each start and each command. Dependencies stay in node_modules, to be updated there.

import { chmodSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, relative, resolve } from 'node:path';
import { build } from 'esbuild';

/** A file under this namespace is built together with the server's code: see `serverChunkPlugin`. */
const WITH_SERVER = 'with-server';

const ENTRIES = [
  'src/index.ts',

  // Services and scripts start these two by their paths, which therefore stay as they are.
  { in: 'src/main.ts', out: 'src/cli/main' },
  { in: 'src/program.ts', out: 'src/cli/program' },
  ...readdirSync('providers')
    .filter((name) => name.endsWith('.ts'))
    .map((name) => ({
      in: `${WITH_SERVER}:providers/${name}`,
      out: `providers/${basename(name, '.ts')}`,
    })),
];

/** These run in a thread or a process of their own, so they share no file with the server. */
const WORKER_ENTRIES = [
  'src/features/communities/stages/worker.ts',
  'src/features/privacy/worker.ts',
  'src/login/upstream/pam/child.ts',
];

/**
 * These load faster with `require`. With `import`, Node scans a CommonJS package for its names, and
 * loads every lazy part of a built-in module.
 */
const LOADED_WITH_REQUIRE =
  /^(node:.*|express(-session)?|commander|level|pino|oauth2orize|passport(-local)?|jsonc-parser|qs|lru-cache|on-headers|@node-rs\/(argon2|crc32)|snappyjs|fastest-levenshtein)$/;

/**
 * The source of a module that requires a package and exports its members. The PURE annotations let
 * esbuild drop each member that no file imports, so those are never read.
 */
function moduleThatRequires(name) {
  const members = Object.keys(createRequire(import.meta.url)(name))
    .filter((member) => member !== 'default' && /^\w+$/.test(member))
    .map(
      (member) =>
        `const $${member} = /* @__PURE__ */ (() => whole.${member})(); export { $${member} as ${member} };`,
    );

  return [`const whole = require('${name}');`, 'export default whole;', ...members].join('\n');
}

const requirePlugin = {
  name: 'require',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: LOADED_WITH_REQUIRE }, ({ path, kind }) =>
      kind === 'import-statement' ? { path, namespace: 'required' } : { path, external: true },
    );
    onLoad({ filter: /./, namespace: 'required' }, ({ path }) => ({
      contents: moduleThatRequires(path),
    }));
  },
};

/**
 * esbuild makes a chunk for each set of entries that share code, and every `import()` is an entry.
 * That would cut what a server starts with into a hundred files. So each `import()` and each provider
 * also imports src/server.ts, which has been loaded by then. That keeps the server's code in one chunk.
 */
const serverChunkPlugin = {
  name: 'server-chunk',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: new RegExp(`^${WITH_SERVER}:`) }, ({ path }) => ({
      path: path.slice(WITH_SERVER.length + 1),
      namespace: WITH_SERVER,
    }));
    onResolve({ filter: /^\./ }, ({ path, kind, resolveDir }) =>
      kind === 'dynamic-import'
        ? { path: relative('.', resolve(resolveDir, path)), namespace: WITH_SERVER }
        : undefined,
    );
    onLoad({ filter: /./, namespace: WITH_SERVER }, ({ path }) => ({
      contents: [
        "import './src/server.ts';",
        `export * from './${path}';`,
        path.startsWith('providers/') ? `export { default } from './${path}';` : '',
      ].join('\n'),
      resolveDir: '.',
    }));
  },
};

/**
 * One character beyond Latin-1 makes V8 keep the whole file at two bytes a character. esbuild
 * escapes those in strings, but not those in regular expressions.
 */
function escapeToAscii(file) {
  const escaped = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`;

  writeFileSync(file, readFileSync(file, 'utf8').replace(/[\u0080-\uffff]/g, escaped));
}

const common = {
  bundle: true,
  packages: 'external',
  platform: 'node',
  format: 'esm',
  target: 'node20',
  outbase: '.',
  outdir: 'dist',
  logLevel: 'warning',
};

async function buildInChunks(entryPoints, plugins) {
  const { metafile } = await build({
    ...common,
    plugins,
    banner: {
      js: "import { createRequire as requireFrom } from 'node:module'; const require = requireFrom(import.meta.url);",
    },
    entryPoints,
    splitting: true,
    chunkNames: 'chunks/[name]-[hash]',
    // V8 keeps the text of every loaded file. Names stay and lines stay short, for the sake of stack traces.
    minifyWhitespace: true,
    lineLimit: 120,
    metafile: true,
  });
  for (const file of Object.keys(metafile.outputs)) escapeToAscii(file);
}

await buildInChunks(WORKER_ENTRIES, [requirePlugin]);
await buildInChunks(ENTRIES, [requirePlugin, serverChunkPlugin]);
chmodSync('dist/src/cli/main.js', 0o755);

// The client library is one file with plain imports, so that an app can bundle it in turn.
await build({ ...common, entryPoints: ['src/client/index.ts'] });

if (process.argv.includes('--bench'))
  await build({ ...common, entryPoints: ['bench/internals.js'] });
