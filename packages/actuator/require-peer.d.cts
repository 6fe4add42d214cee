interface Peers {
  'prom-client': typeof import('prom-client');
  '@opentelemetry/api': typeof import('@opentelemetry/api');
  '@nestjs/terminus/package.json': { readonly version: string };
}

declare function requirePeer<N extends keyof Peers, T>(name: N, whenAbsent: (error: unknown) => T): Peers[N] | T;
export = requirePeer;
