/** What is understood without flags, and what is asked. */
import { describe, expect, it } from 'vitest';
import { describeSummary } from '../index.ts';
import { lines, range, read, readEvents, refusal } from '../testing/files.ts';

const csv = (text) => ({ 'e.csv': text });
const withThird = (values) =>
  csv(lines(undefined, values.length, (i) => `${i % 3} ${7 + (i % 2)} ${values[i]}`));

describe('a third column without a name', () => {
  it.each([
    ['events', [3, 20, 20, 45]],
    ['events', [1_700_000_900, 1_700_000_000]],
    ['graph', [2.5, 0.5, 1.5]],
    ['graph', [1, 5, 1, 2, 5, 1]],
  ])('gives %s for %j', async (kind, values) => {
    expect((await read(withThird(values))).dataset.kind).toBe(kind);
  });

  it.each([
    [[0.25, 0.5, 0.75]],
    [[1, 1, 1, 2, 2, 2, 3, 3, 3]],
    [[2004, 1999, 2004, 1999, 2004]],
    [[830, 12, 4077, 95, 301]],
  ])('may be weights or times for %j, and either answer is taken', async (values) => {
    const files = withThird(values);
    expect(await refusal(files)).toMatch(/times or weights. Pass --time-column 3 .* --weight-column 3/);
    expect([...(await read(files, { weightColumn: '3' })).dataset.weights]).toEqual(values);
    expect([...(await read(files, { timeColumn: '3' })).dataset.times]).toEqual(
      values.toSorted((a, b) => a - b),
    );
    expect([...(await read(files, { kind: 'graph' })).dataset.weights]).toEqual(values);
  });
});

describe('the ids at the two ends', () => {
  const under = (header) => csv(`${header}\n1,1\n2,1\n2,5\n`);

  it.each(['user1,user2', 'follower,followed', 'sender,receiver'])('are one set under %s', async (header) => {
    expect((await read(under(header))).ids).toEqual(['1', '2', '5']);
  });

  it('are two types of node for users and items', async () => {
    const { kind, nodeTypes, edgeTypes } = (await read(under('userId,movieId'))).dataset;
    expect({ kind, nodeTypes, edgeTypes }).toMatchObject({
      kind: 'hetero',
      nodeTypes: [
        { name: 'user', ids: ['1', '2'] },
        { name: 'movie', ids: ['1', '5'] },
      ],
      edgeTypes: [{ name: 'user_movie', sources: Int32Array.of(0, 1, 1), targets: Int32Array.of(0, 0, 1) }],
    });
  });

  it('are asked about if two kinds may each count from 1', async () => {
    const files = under('drug,protein');
    expect(await refusal(files)).toMatch(/both have the id 1.*--id-spaces one or --id-spaces two/);
    expect((await read(files, { idSpaces: 'one' })).summary).toMatchObject({ nodes: 3, selfLoops: 1 });
    expect((await read(files, { idSpaces: 'two' })).summary).toMatchObject({ nodes: 4, edges: 3 });
  });

  it('are asked about in events too', async () => {
    const files = csv('drug,protein,time\n1,1,5\n2,1,6\n');
    expect(await refusal(files)).toContain('--id-spaces one or --id-spaces two');
    expect((await read(files, { idSpaces: 'two' })).summary).toMatchObject({ nodes: 3, items: 1 });
  });

  it('keep every digit beyond 2^53, and ascend', async () => {
    const { ids } = await read(csv('src,dst\n9007199254740993,9007199254740992\n18446744073709551615,10\n'));
    expect(ids).toEqual(['10', '9007199254740992', '9007199254740993', '18446744073709551615']);
  });

  it.each([
    'amount,to,memo,from\n0.5,b,x,a\n1.5,c,y,b\n2.5,a,z,c\n',
    'amount,payer,memo,payee\n0.5,a,x,b\n1.5,b,y,c\n2.5,c,z,a\n',
  ])('are found in any column of %j', async (text) => {
    expect((await read(csv(text))).edges).toEqual(['a>b', 'b>c', 'c>a']);
  });
});

describe('events', () => {
  it('ask whether the day or the month is first, unless one date tells', async () => {
    const text = 'src,dst,date\na,b,01/02/2024\n';
    const first = async (more, options) => (await readEvents(csv(text + more), options)).events[0];
    expect(await refusal(csv(text))).toMatch(/line 2: "01\/02\/2024".*--date-order day-first or/);
    expect(await first('', { dateOrder: 'month-first' })).toBe('a>b@2024-01-02T00:00:00Z');
    expect(await first('b,a,13/02/2024\n')).toBe('a>b@2024-02-01T00:00:00Z');
  });

  it('keep milliseconds, and are summed up with their dates, self-loops and duplicates', async () => {
    const rows = ['a,b,1700000000001', 'b,b,1700000000001', 'a,b,1700100000002', 'a,b,1700000000001'];
    const { summary } = await read(csv(`src,dst,when\n${rows.join('\n')}`));
    expect(describeSummary('events', summary).slice(1, 3)).toEqual([
      'Time: 1700000000001 to 1700100000002 (as Unix milliseconds, 2023-11-14 to 2023-11-16)',
      'Among them: 1 self-loop, 1 duplicate',
    ]);
  });
});

describe('a table for each part', () => {
  const train = lines('id,f,label', 20, (i) => `${i},${i},${i % 2}`);

  it('is one table with that split, whatever the order of columns', async () => {
    const files = {
      'train.csv': train,
      'valid.csv': 'label,id,f\n1,0,20\n',
      'test.csv': 'id,f,label\n0,21,0\n',
    };
    const { features, splits, labels } = await read(files);
    expect([features.flat(), splits, labels.slice(20)]).toEqual([
      range(22),
      [`${'r'.repeat(20)}vt`],
      ['1', '0'],
    ]);
  });

  it('may lack the labels of test, but no feature', async () => {
    const { labels, splits } = await read({ 'train.csv': train, 'test.csv': 'id,f\n20,20\n' });
    expect([labels[20], splits[0][20]]).toEqual([undefined, '-']);
    expect(await refusal({ 'train.csv': train, 'test.csv': 'id,label\n20,1\n' })).toMatch(/test.csv.*"f"/);
  });
});

it('--kind settles what a table is, or says why it cannot', async () => {
  const files = csv(lines('source,target,time', 10, (i) => `${i},${i % 2},${i}`));
  for (const kind of ['events', 'graph', 'table'])
    expect((await read(files, { kind })).dataset.kind).toBe(kind);
  expect(await refusal(csv('src,dst\n1,2\n'), { kind: 'events' })).toMatch(/reads as graph.*--time-column/);
});

describe('exports', () => {
  it.each([
    ["R's write.table", '"from" "to"\n"1" "a" "b"\n"2" "b" "c"\n'],
    ["pandas' to_string", '  from to\n0    a  b\n1    b  c\n'],
    ['a sheet with captions', 'Details,,,Values\nsender,receiver,day,amount\na,b,1,0.5\nb,c,2,1.5\n'],
    ['a German sheet', 'Von;Nach;Datum\r\na;b;13.01.2024\r\nb;c;14.01.2024\r\n'],
  ])('%s has a header', async (_, text) => {
    expect((await read(csv(text))).edges).toEqual(['a>b', 'b>c']);
  });

  it('a header that lacks its last name does not make the sources names of rows', async () => {
    expect(await refusal(csv('src dst\n1 7 0.5\n2 4 0.1\n'))).toMatch(/line 2: .* has 3 cells/);
  });

  it('money and percentages are numbers', async () => {
    const { features } = await read(csv(lines('price,rate,label', 8, (i) => `"-$1,20${i}.50",25%,${i % 2}`)));
    expect(features[1]).toEqual([-1201.5, 0.25]);
  });

  it('measurements beside a class need no header', async () => {
    const { features, labels } = await read({
      'iris.data': lines(undefined, 8, (i) => `${i}.5,3,1,2,${'ab'[i % 2]}`),
    });
    expect([features[1], labels[1]]).toEqual([[1.5, 3, 1, 2], 'b']);
  });

  it("Gephi's captions are no classes, even if two are alike", async () => {
    const { labels, features, dataset } = await read({
      'Net [Nodes].csv': lines(
        'Id,Label,timeset,modularity_class',
        12,
        (i) => `${i},Name ${i % 11},,${i % 2}`,
      ),
      'Net [Edges].csv': 'Source,Target,Type,Id,Label,timeset,Weight\n0,1,Undirected,0,,,2.0\n',
    });
    expect([labels.join(''), features, [...dataset.weights]]).toEqual(['01'.repeat(6), undefined, [2]]);
  });

  it("SNAP's edges are found beside their labels", async () => {
    const { edges, labels } = await read({
      'email.txt': '0 1\n5 2\n',
      'email-department-labels.txt': lines(undefined, 6, (i) => `${i} ${i % 2}`),
    });
    expect([edges, labels.join('')]).toEqual([['0>1', '5>2'], '010101']);
  });
});
