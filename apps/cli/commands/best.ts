import { type Command, Option } from 'commander';
import type { BestQuery, LeaderboardQuery } from '#client';
import { rank } from '../best.ts';
import { withHub } from '../connection.ts';
import { chooseProject } from '../lookup.ts';
import { type ProjectOption, projectOption, whereOption, wholeNumber } from '../options.ts';
import { report } from '../output.ts';
import { criterionOf, describeBest, describeLeaderboard, describeRepeats } from '../views/leaderboard.ts';

function withRankingOptions(command: Command): Command {
  const by = "the model's own value, or the best or last that its task logged (default: own)";
  return command
    .addOption(projectOption())
    .option(
      '--metric <name>',
      "what to rank by (default: the newest run's validation metric, within its recipe)",
    )
    .addOption(
      new Option('--goal <goal>', 'which way is better (default: by the metric)').choices(['max', 'min']),
    )
    .addOption(new Option('--by <value>', by).choices(['own', 'best', 'last']))
    .addOption(whereOption());
}

export function addRankings(program: Command): void {
  withRankingOptions(program.command('best').description("print a project's best model")).action(
    ({ project, ...query }: ProjectOption & BestQuery) =>
      withHub(async ({ client }) => {
        const board = await rank(await chooseProject(client, project), { ...query, limit: 2 });
        const { best } = board.items[0]!;
        report(best, () => [...describeBest(best, ` by ${criterionOf(board)}`), ...describeRepeats(board)]);
      }),
  );
  withRankingOptions(
    program.command('leaderboard').description('rank configurations by their mean over seeds'),
  )
    .option('--limit <count>', 'the most to list', wholeNumber(1, 1000), 10)
    .action(({ project, ...query }: ProjectOption & LeaderboardQuery) =>
      withHub(async ({ client }) => {
        const board = await rank(await chooseProject(client, project), query);
        report(board, () => describeLeaderboard(board));
      }),
    );
}
