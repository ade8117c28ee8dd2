import express from 'express';

/** Runs `start`, and lists each route that Express was given meanwhile, as `GET /path/{name}`. */
export async function routesRegisteredBy(start) {
  const { use, route } = express.Router.prototype;
  const handlers = new Map();
  const routes = [];

  express.Router.prototype.use = function (...args) {
    const prefix = typeof args[0] === 'string' ? args[0].replace(/\/$/, '') : '';
    for (const handler of args.flat()) handlers.set(handler, { parent: this, prefix });
    return use.apply(this, args);
  };
  express.Router.prototype.route = function (path) {
    const made = route.call(this, path);
    routes.push({ router: this, made });
    return made;
  };

  try {
    await start();
  } finally {
    Object.assign(express.Router.prototype, { use, route });
  }

  // A handler that is built on first use has its router only by now.
  const mounts = new Map(
    [...handlers].map(([handler, mount]) => [handler.router ?? handler, mount]),
  );
  const prefixOf = (router) =>
    mounts.has(router) ? prefixOf(mounts.get(router).parent) + mounts.get(router).prefix : '';
  const listed = routes.flatMap(({ router, made }) => {
    const named = Object.keys(made.methods).filter(
      (method) => !['head', 'options', '_all'].includes(method),
    );
    const methods = named.length === 0 || named.length > 10 ? ['any'] : named;
    const paths = [made.path]
      .flat()
      .map((path) => prefixOf(router) + path.replace(/:(\w+)|\{\*(\w+)\}/g, '{$1$2}'));

    return methods.flatMap((method) => paths.map((path) => `${method.toUpperCase()} ${path}`));
  });
  return [...new Set(listed)];
}
