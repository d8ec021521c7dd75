import { expect, it } from 'vitest';
import { failure, useHub } from '../api/testing/hub.ts';
import { chooseModel } from './chosen-model.ts';

const hub = useHub();

it('finds an alias in whichever project has it, and never guesses between two', async () => {
  const [one, other] = [await hub.project(), await hub.project()];
  const train = async (project) => (await project.train({ val_accuracy: 0.5 })).modelId;
  const [first, second] = [await train(one), await train(other)];
  const choose = async (reference, project?) => (await chooseModel(hub.client, reference, { project })).id;
  await one.aliases.set('live', first);
  expect(await choose('@live')).toBe(first);
  await expect(choose('@lvie')).rejects.toMatchObject(failure('not-found', 'No project has the alias'));
  await expect(choose('@lvie', one.name)).rejects.toMatchObject(failure('not-found', '"@live"'));

  await other.aliases.set('live', second);
  await expect(choose('@live')).rejects.toMatchObject(failure('conflict', 'Choose one with --project'));
  expect(await choose('@live', other.name)).toBe(second);

  await other.aliases.set('champion', second);
  for (const scope of ['a', 'b']) await one.aliases.set(`${scope}@champion`, first);
  await expect(choose('@champion')).rejects.toMatchObject(failure('invalid-request', 'ambiguous'));
  expect(await choose('a@champion')).toBe(first);
});
