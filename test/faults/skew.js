// Preloaded into a process under test, to set its clock wrong by the hours in the query of this file's URL.
const offsetMs = Number(new URL(import.meta.url).searchParams.get('hours')) * 3_600_000;
const TrueDate = Date;
const now = () => TrueDate.now() + offsetMs;

globalThis.Date = new Proxy(TrueDate, {
  construct: (target, args, newTarget) =>
    Reflect.construct(target, args.length > 0 ? args : [now()], newTarget),
  get: (target, name) => (name === 'now' ? now : Reflect.get(target, name)),
});
