import { lastValueFrom } from 'rxjs';

export const three = (work) => work;
export const signal = (work) => (id) => work(id, new AbortController().signal);
export const observable = (work) => (id) => lastValueFrom(work(id));
