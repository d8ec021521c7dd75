import type { BestQuery, Leaderboard, LeaderboardQuery, ModelRecord, ProjectClient } from '#client';
import { stringifyJson } from '#protocol/wire';
import { note } from './output.ts';
import { shellWord } from './views/format.ts';

/** A leaderboard. Its warnings go to standard error, each with the option that avoids it. */
export async function rank(project: ProjectClient, query: LeaderboardQuery): Promise<Leaderboard> {
  const board = await project.ranking.leaderboard(query);
  for (const { code, message, where } of board.warnings) {
    note(`Note: ${message}`);
    if (!where) continue;
    const option = `--where ${shellWord(stringifyJson({ ...query.where, ...where }))}`;
    note(`  ${code === 'other-recipes' ? 'For the others' : 'For one alone'}: ${option}`);
  }
  return board;
}

/** The best of the models, for a command that needs weights. */
export async function findBest(project: ProjectClient, query: BestQuery): Promise<{ model: ModelRecord }> {
  const { items } = await rank(project, { ...query, only: 'models', limit: 1 });
  return { model: items[0]!.best as ModelRecord };
}
