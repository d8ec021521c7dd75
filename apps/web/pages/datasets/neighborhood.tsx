import { forceCollide, forceLink, forceManyBody, forceRadial, forceSimulation } from 'd3-force';
import { type ReactNode, useMemo } from 'react';
import type { Neighborhood } from '#protocol';
import { useApi } from '../../api/queries.ts';
import { Canvas, shortened } from '../../charts/frame.tsx';
import { colourOf } from '../../charts/palette.ts';
import { Card, Loaded } from '../../components/basics.tsx';
import { Entry } from '../../components/inputs.tsx';
import { useAddress } from '../../logic/address.ts';
import { counted } from '../../logic/format.ts';

type Node = Neighborhood['nodes'][number];

const HEIGHT = 380;

/** Places from -1 to 1, with the centre in the middle and each hop further out. */
function layOut({ nodes, edges }: Neighborhood): { x: number; y: number }[] {
  const bodies = nodes.map(({ hop }) => ({ hop, x: NaN, y: NaN, ...(hop === 0 && { fx: 0, fy: 0 }) }));
  forceSimulation(bodies)
    .force(
      'links',
      forceLink(edges.map(([source, target]) => ({ source: source!, target: target! }))).distance(60),
    )
    .force('repulsion', forceManyBody().strength(-160))
    .force('rings', forceRadial<(typeof bodies)[number]>(({ hop }) => 85 * hop).strength(0.6))
    .force('room', forceCollide(14))
    .stop()
    .tick(250);
  const reach = Math.max(85, ...bodies.flatMap(({ x, y }) => [Math.abs(x), Math.abs(y)]));
  return bodies.map(({ x, y }) => ({ x: x / reach, y: y / reach }));
}

function Drawing({ drawn, onPick }: { drawn: Neighborhood; onPick(node: Node): void }): ReactNode {
  const { nodes, edges } = drawn;
  const places = useMemo(() => layOut(drawn), [drawn]);
  const kindOf = ({ type, label }: Node): string => type ?? label ?? 'no label';
  const kinds = [...new Set(nodes.map(kindOf))].sort();
  const draw = (width: number): ReactNode => {
    const at = places.map(({ x, y }) => ({
      x: width / 2 + x * Math.min(width / 2 - 30, 300),
      y: HEIGHT / 2 + y * (HEIGHT / 2 - 20),
    }));
    return (
      <>
        {edges.map(([from, to], i) => (
          <line
            key={i}
            className="link"
            x1={at[from!]!.x}
            y1={at[from!]!.y}
            x2={at[to!]!.x}
            y2={at[to!]!.y}
          />
        ))}
        {nodes.map((node, i) => (
          <circle
            key={i}
            className="node"
            cx={at[i]!.x}
            cy={at[i]!.y}
            r={[11, 7.5][node.hop] ?? 5}
            fill={colourOf(kinds.indexOf(kindOf(node)))}
            onClick={() => onPick(node)}
          >
            <title>{`${node.id}: ${kindOf(node)}, ${counted(node.degree, 'edge')}`}</title>
          </circle>
        ))}
        {nodes.map(
          ({ id, hop }, i) =>
            hop < 2 && (
              <text
                key={i}
                className={hop === 0 ? 'name' : undefined}
                x={at[i]!.x}
                y={at[i]!.y - (hop === 0 ? 16 : 11)}
                textAnchor="middle"
              >
                {shortened(id)}
              </text>
            ),
        )}
      </>
    );
  };
  return (
    <>
      <Canvas label={`${counted(nodes.length, 'node')} within two hops of ${nodes[0]?.id}`} height={HEIGHT}>
        {draw}
      </Canvas>
      {kinds.length > 1 && (
        <ul className="legend">
          {kinds.map((kind, i) => (
            <li key={kind}>
              <i style={{ background: colourOf(i) }} />
              {kind}
            </li>
          ))}
        </ul>
      )}
    </>
  );
}

export function NeighborhoodCard({ path }: { path: string }): ReactNode {
  const address = useAddress();
  const [node, type, seed = '0'] = [address.get('node'), address.get('type'), address.get('seed')];
  const query = useApi<Neighborhood>(
    `${path}/neighborhood`,
    { node, type, seed },
    { fixed: true, keepsLast: true },
  );
  const tools = (
    <>
      <Entry
        className="short"
        label="Node"
        value={node}
        onCommit={(next) => address.set({ node: next, type: undefined })}
      />
      <button
        type="button"
        onClick={() => address.set({ node: undefined, type: undefined, seed: String(Number(seed) + 1) })}
      >
        Another
      </button>
    </>
  );
  return (
    <Card title="A sampled neighbourhood" tools={tools}>
      <Loaded query={query}>
        {(drawn) => (
          <Drawing
            drawn={drawn}
            onPick={(picked) =>
              address.set({ node: picked.id, type: picked.type ?? undefined }, { remember: true })
            }
          />
        )}
      </Loaded>
    </Card>
  );
}
