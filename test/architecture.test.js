import assert from 'node:assert/strict';
import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { projectRoot } from './support/folders.js';

const filesIn = (folder) =>
  readdirSync(join(projectRoot, folder), { recursive: true })
    .filter((name) => name.endsWith('.ts'))
    .map((name) => join(folder, name));
const textOf = (file) => readFileSync(join(projectRoot, file), 'utf8');

/** Each import of the source, with paths from src/. */
const IMPORTS = filesIn('src').flatMap((file) =>
  [
    ...textOf(file).matchAll(
      /(?:^(?:import|export) (type )?[^;]*? from |\bimport\(|\(import\.meta\.url\)\(|\brequire\()'([^']+)'/gm,
    ),
  ].map(([, type, target]) => ({
    from: relative('src', file),
    to: target.startsWith('.') ? relative('src', join(dirname(file), target)) : target,
    isOwn: target.startsWith('.'),
    isType: Boolean(type),
  })),
);

const BASE = [
  'errors.ts',
  'json.ts',
  'limits.ts',
  'turns.ts',
  'package-root.ts',
  'shared-instances.ts',
  'files',
];
const partOf = (path) => path.split('/')[0];

/** What each part's code may use beside itself and the base. Types may come from anywhere but a feature. */
const MAY_USE = {
  policy: [],
  store: [],
  outbound: [],
  audit: ['policy', 'store'],
  directory: ['policy', 'store', 'audit'],
  http: ['store'],
};

const ABOVE = {
  login: ['oauth', 'api', 'console', 'cli'],
  oauth: ['api', 'console', 'cli'],
  api: ['console', 'cli'],
  console: ['cli'],
  features: ['cli'],
};

/** The files that wire the features in. */
const KNOW_FEATURES = ['core.ts', 'configure.ts', 'catalogue.ts'];

describe('imports', () => {
  const faults = (isFault) => IMPORTS.filter(isFault).map(({ from, to }) => `${from} → ${to}`);

  it('point from the routes down to the policy engine and the store', () => {
    const isAllowed = ({ from, to }) =>
      [partOf(from), ...BASE, ...MAY_USE[partOf(from)]].includes(partOf(to));

    assert.ok(IMPORTS.length > 2000);
    assert.deepEqual(
      faults((one) => one.isOwn && !one.isType && partOf(one.from) in MAY_USE && !isAllowed(one)),
      [],
    );
    assert.deepEqual(
      faults(({ from, to, isType }) => !isType && ABOVE[partOf(from)]?.includes(partOf(to))),
      [],
    );
  });

  it('give the policy engine no means of I/O', () => {
    assert.deepEqual(
      faults(
        ({ from, to, isOwn }) =>
          partOf(from) === 'policy' &&
          (isOwn
            ? partOf(to) === 'files'
            : !['lru-cache', 'node:util', 'fastest-levenshtein'].includes(to)),
      ),
      [],
    );
  });

  it('reach the features only through their list, where the parts are wired', () => {
    const isWiring = ({ from, to }) =>
      (KNOW_FEATURES.includes(from) && to === 'features/index.ts') || to === 'features/feature.ts';

    assert.deepEqual(
      faults(
        (one) => partOf(one.to) === 'features' && partOf(one.from) !== 'features' && !isWiring(one),
      ),
      [],
    );
  });

  it('keep the client library apart from the server', () => {
    assert.deepEqual(
      faults(
        ({ from, to, isOwn }) => isOwn && partOf(from) === 'client' && partOf(to) !== 'client',
      ),
      [],
    );
  });

  it('keep routes and pages from reading or writing the store', () => {
    const routes = filesIn('src').filter((file) =>
      /^src\/(api|console)\/|\/console(\/|\.ts)|routes\.ts$/.test(file),
    );

    assert.deepEqual(
      routes.filter((file) =>
        /\b(store|tx)\.(get|find|scan|put|delete|transact)\(/.test(textOf(file)),
      ),
      [],
    );
  });

  it('use each dependency', () => {
    const source = [...filesIn('src'), ...filesIn('providers')].map(textOf).join();
    const { dependencies } = JSON.parse(textOf('package.json'));

    assert.deepEqual(
      Object.keys(dependencies).filter((name) => !new RegExp(`'${name}['/]`).test(source)),
      [],
    );
  });
});
