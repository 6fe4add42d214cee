import { subscribe } from 'node:diagnostics_channel';
import type { IncomingMessage } from 'node:http';
import { systemClock } from '../../core/index.js';

const GRPC_UNITS: Readonly<Record<string, number>> = { H: 3_600_000, M: 60_000, S: 1000, m: 1, u: 1e-3, n: 1e-6 };

const deadlineHeaders: string[] = [];
const arrivals = new WeakMap<IncomingMessage, number>();

function noteArrival(message: unknown): void {
  const { request } = message as { request: IncomingMessage };
  if (deadlineHeaders.some((header) => header in request.headers)) arrivals.set(request, systemClock.now());
}

/** A client's time also runs during its upload, middleware and guards. Only Node hears of a request before those. */
export function noteArrivalsWith(header: string): void {
  if (deadlineHeaders.length === 0) subscribe('http.server.request.start', noteArrival);
  if (!deadlineHeaders.includes(header)) deadlineHeaders.push(header);
}

/** Junk counts as no header, and so does 0, which proxies send for no limit. */
export function deadlineOf(request: IncomingMessage, header: string): { ms: number; dueAt: number } | undefined {
  const text = String(request.headers[header] ?? '').trim();
  const [, amount, unit = 'm'] =
    (header === 'grpc-timeout' ? /^(\d{1,8})([HMSmun])$/ : /^(\d{1,10}(?:\.\d+)?)$/).exec(text) ?? [];
  const ms = Number(amount) * GRPC_UNITS[unit]!;
  return ms ? { ms, dueAt: (arrivals.get(request) ?? systemClock.now()) + ms } : undefined;
}
