// What the packages above this one may use.
export * from './public.js';
