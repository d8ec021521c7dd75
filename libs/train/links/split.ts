import { drawNegatives, Graph, type Links, shuffleLinks } from '#graph';
import { scope } from '#tensor';
import { ConfigError } from '../errors.ts';
import { deriveSeed } from '../seeds.ts';
import type { ProtocolParams } from './params.ts';
import type { Relation, StaticDataset } from './relation.ts';

export interface HeldOut {
  links: Links;
  /** The links that exist once this part does: its own, and those of the parts before it. */
  known: Links;
  seed: number;
}

export interface LinkSplit {
  train: Links;
  val: HeldOut;
  test: HeldOut;
  /** Without any edge between the ends of a held-out link, whatever its direction or type. */
  messages: StaticDataset;
}

/** Splits distinct pairs and not edges, so that a held-out link has no twin left in training. */
export function splitLinks(relation: Relation, params: ProtocolParams): LinkSplit {
  const { edges } = relation;
  const { firsts, places } = shuffleLinks(edges, { ...relation.predicted, seed: params.split_seed });
  const sizeOf = (share: number): number => Math.max(1, Math.round(share * firsts.length));
  const valStart = sizeOf(params.test_share);
  const trainStart = valStart + sizeOf(params.val_share);
  if (trainStart >= firsts.length) {
    throw new ConfigError(
      `There are ${firsts.length} distinct links, too few to train on once ${trainStart} are held out. ` +
        'Use a larger graph, or lower val_share and test_share.',
    );
  }
  const sources = firsts.map((edge) => edges.sources[edge]!);
  const targets = firsts.map((edge) => edges.targets[edge]!);
  const between = (start: number, end?: number): Links => ({
    sources: sources.subarray(start, end),
    targets: targets.subarray(start, end),
  });
  const heldOut = (part: string, start: number, end: number): HeldOut => ({
    links: between(start, end),
    known: between(start),
    seed: deriveSeed(params.split_seed, part),
  });
  return {
    train: between(trainStart),
    val: heldOut('val', valStart, trainStart),
    test: heldOut('test', 0, valStart),
    messages: relation.keeping((edge) => places[edge]! < 0 || places[edge]! >= trainStart),
  };
}

/** Who is linked to whom, either way. */
export function partnerGraph({ edges }: Relation, links: Links): Graph {
  return new Graph({ ...links, nodeCount: edges.nodeCount }, { undirected: true });
}

/** The pairs that AUC and AP tell a part's links from: as many, uniform among the pairs that are not linked. */
export function unlinkedPairs(relation: Relation, { links, known, seed }: HeldOut): Links {
  return scope(() => {
    const { sources, targets } = relation;
    const drawn = drawNegatives(partnerGraph(relation, known), links, {
      strict: true,
      sources,
      targets,
      seed,
    });
    return { sources: drawn.sources.toTypedArray('int32'), targets: drawn.targets.toTypedArray('int32') };
  });
}
