import { parquetWriteBuffer } from 'hyparquet-writer';
import { describe, expect, it } from 'vitest';
import { describeSummary, openStoredDataset, writeStoredDataset } from '../index.ts';
import {
  fixture,
  folderOf,
  lines,
  npy,
  parquet,
  range,
  read,
  readEvents,
  refusal,
} from '../testing/files.ts';

const table = (text, options) => readEvents({ 'e.csv': text }, options);
const JODIE_HEADER = 'user_id,item_id,timestamp,state_label,comma_separated_list_of_features';
const JODIE = `${JODIE_HEADER}\n0,0,0.0,0,0.5,-0.0,1\n1,0,36.0,1,-0.25,2,3\n0,1,77.0,0,4,5,6\n`;

describe('a table of events', () => {
  it.each([
    ['SNAP', '1 2 1700000001\n2 3 1700000060\n', ['1>2@1700000001', '2>3@1700000060'], undefined],
    ['ascending numbers', '1 2 0\n2 3 5\n1 3 5\n3 1 9\n', ['1>2@0', '2>3@5', '1>3@5', '3>1@9'], undefined],
    ['KONECT', '% asym\n1 2 1 3\n2 3 1 4\n3 1 1 8\n', ['1>2@3', '2>3@4', '3>1@8'], [[1], [1], [1]]],
    ['ratings', '7,1,10,1407470400\n4,1,-3,1376539200\n', ['4>1@1376539200', '7>1@1407470400'], [[-3], [10]]],
    ['tgbl-review', 'ts,source,target,weight\n929232000,5,9,4.0\n', ['5>9@929232000'], [[4]]],
    ['tgbl-coin', 'time,src,dst,weight\n1648811421,0x27,0x84,800.0\n', ['0x27>0x84@1648811421'], [[800]]],
    ['tgbl-comment', 'ts,src,dst,subreddit,num_words,score\n5,a,b,pics,12,-1\n', ['a>b@5'], [[12, -1]]],
    [
      'tgbl-flight',
      'day,src,dst,callsign,typecode\n2019-01-01,YMML,LFPG,HVN19,\n',
      ['YMML>LFPG@2019-01-01T00:00:00Z'],
      undefined,
    ],
    [
      'tgbl-flight in seconds',
      'day,src,dst,callsign,typecode\n1546318800,A,B,HVN19,B738\n',
      ['A>B@1546318800'],
      undefined,
    ],
    ['dates of any name', 'from,to,sent\n1,2,4/15/04 2:56 PM\n', ['1>2@2004-04-15T14:56:00Z'], undefined],
    [
      'a date and a time',
      'date,time,sender,receiver\n2024-01-02,10:30,a,b\n',
      ['a>b@2024-01-02T10:30:00Z'],
      undefined,
    ],
    ['dates between spaces', 'a b 2024-01-02 10:30:00\n', ['a>b@2024-01-02T10:30:00Z'], undefined],
    ['dates first', '2024-01-02,a,b\n', ['a>b@2024-01-02T00:00:00Z'], undefined],
    ['compact dates', 'src,dst,date\n1,2,20240131\n', ['1>2@2024-01-31T00:00:00Z'], undefined],
    [
      'captions above the header',
      'When,What,,,\ndate,a,b,origin,destination\n2024-01-02,1,2,X,Y\n',
      ['X>Y@2024-01-02T00:00:00Z'],
      [[1, 2]],
    ],
    ['decimal commas', 'src;dst;time;w\n1;2;0,5;1,5\n', ['1>2@0.5'], [[1.5]]],
    ['other names for the ends', 'caller,callee,time\n1,2,3\n', ['1>2@3'], undefined],
  ])('reads %s', async (_, text, events, eventFeatures) => {
    expect(await table(text)).toMatchObject({ events, eventFeatures });
  });

  it('sorts stably, with features and labels', async () => {
    const found = await table('src,dst,t,label,w\na,b,3,x,30\nb,c,1,y,10\nc,a,2,,20\na,c,1,x,11\n');
    expect(found.events).toEqual(['b>c@1', 'a>c@1', 'c>a@2', 'a>b@3']);
    expect(found.eventFeatures).toEqual([[10], [11], [20], [30]]);
    expect(found.labels).toEqual(['b@0=y', 'a@1=x', 'a@3=x']);
    expect(found.notes).toMatch(/not in time order[^]*stored unscaled/);
    expect([found.dataset.labels, found.splits]).toEqual([undefined, []]);
  });

  it.each([
    ['as published', JODIE],
    ['with a comma after each line', JODIE.replaceAll('\n', ',\n')],
    ['with its header padded by a spreadsheet', JODIE.replace('features', 'features,,')],
  ])("reads JODIE's form %s", async (_, text) => {
    const found = await table(text);
    expect(found.dataset).toMatchObject({
      ids: ['0', '1', '0', '1'],
      firstItem: 2,
      sources: Int32Array.of(0, 1, 0),
      targets: Int32Array.of(2, 2, 3),
    });
    expect(found.eventFeatures).toEqual([
      [0.5, 0, 1],
      [-0.25, 2, 3],
      [4, 5, 6],
    ]);
    expect(found.labels).toEqual(['0@0=0', '1@1=1', '0@2=0']);
  });

  it('reads names and fractional times beside many features, and keeps rare ones dense', async () => {
    const found = await table(
      lines(JODIE_HEADER, 3, (i) => `u${i},p,${i}.5,0,${range(40).map((j) => +(j === i))}`),
    );
    expect(found.events).toEqual(['u0>p@0.5', 'u1>p@1.5', 'u2>p@2.5']);
    expect(found.dataset.eventFeatures.layout).toBe('dense');
    expect(found.eventFeatures.map((row) => row.indexOf(1))).toEqual([0, 1, 2]);
  });

  it.each([
    [JODIE, { idSpaces: 'one' }, 2, undefined],
    ['src,dst,t\n0,0,1\n1,0,2\n', { idSpaces: 'two' }, 3, 1],
    ['u,i,ts\n1,3,1\n2,3,2\n', {}, 3, 1],
    ['u,i,ts\n1,3,1\n3,2,2\n', {}, 3, undefined],
  ])('tells users from items in %j with %j', async (text, options, nodes, items) => {
    const { summary } = await table(text, options);
    expect([summary.nodes, summary.items]).toEqual([nodes, items]);
  });

  it('has no labels if all are the same, and no features from row numbers', async () => {
    const found = await table(',u,i,ts,label,idx\n0,1,2,0,0,1\n1,2,1,5,0,2\n');
    expect(found).toMatchObject({ labels: undefined, eventFeatures: undefined });
    expect(found.notes).toMatch(/Every label in e.csv, "label" is "0"/);
  });

  it('takes each role from its flag', async () => {
    const options = {
      sourceColumn: 'b',
      targetColumn: 'a',
      timeColumn: 'c',
      labelColumn: 'd',
      ignoreColumns: 'e',
    };
    expect(await table('a,b,c,d,e,f\n1,2,9,0,5,6\n3,4,8,1,7,8\n', options)).toMatchObject({
      events: ['4>3@8', '2>1@9'],
      labels: ['4@0=1', '2@1=0'],
      eventFeatures: [[8], [6]],
    });
    expect((await table('20 1 2\n10 2 3\n', { timeColumn: '1' })).events).toEqual(['2>3@10', '1>2@20']);
  });

  it.each([
    ['unordered weights', '1 2 7\n2 3 5\n3 1 9\n', {}, 'graph'],
    ['equal weights', '1 2 1\n2 3 1\n3 1 1\n', {}, 'graph'],
    ['ascending named weights', 'src,dst,weight\n1,2,1\n2,3,2\n3,1,3\n', {}, 'graph'],
    ['large amounts', 'src,dst,amount\n1,2,1700000001\n', {}, 'graph'],
    ['--time-column none', 'src,dst,time\n1,2,3\n', { timeColumn: 'none' }, 'graph'],
    ['dated examples', lines('date,f,label', 9, (i) => `2024-01-0${i + 1},${i},${i % 2}`), {}, 'table'],
    [
      'examples with a source',
      lines('source,date,f,target', 9, (i) => `s,2024-01-01,${i},${i % 2}`),
      { labelColumn: 'target' },
      'table',
    ],
  ])('is not made of %s', async (_, text, options, kind) => {
    const { dataset, notes } = await read({ 'e.csv': text }, options);
    expect(dataset.kind).toBe(kind);
    expect(notes).not.toMatch(/Without effect/);
  });

  it('settles the order of day and month by any date, or by the flag', async () => {
    const text = 'src,dst,date\n1,2,01/02/2024\n';
    expect((await table(`${text}1,2,13/02/2024\n`)).events[0]).toMatch('2024-02-01');
    expect((await table(`${text}1,2,02/13/2024\n`)).events[0]).toMatch('2024-01-02');
    expect((await table(text, { dateOrder: 'month-first' })).events[0]).toMatch('2024-01-02');
    expect(await refusal({ 'e.csv': text })).toMatch(/line 2: "01\/02\/2024".*--date-order day-first/);
  });

  it('reads points as thousands if told to', async () => {
    const found = await table('src;dst;t;w\n1;2;2.000;1.750\n', { decimal: 'comma' });
    expect(found).toMatchObject({ events: ['1>2@2000'], eventFeatures: [[1750]] });
  });

  it('accepts long times that stay apart, and one time written in two ways', async () => {
    const { dataset } = await table(
      'src,dst,t\n1,2,1700000000000000001\n1,2,1700000000000001024\n1,2,1700000000000001024.0\n',
    );
    expect([...dataset.times]).toEqual([1.7e18, 1.7e18 + 1024, 1.7e18 + 1024]);
  });

  it.each([
    ['src,dst,t\n1,2,1700000000000000002\n1,2,5\n1,2,1700000000000000001\n', /line 4.*would become one/],
    ['src,dst,t\n1,2,1700000000.123456789\n1,2,1700000000.123456788\n', /would become one/],
    ['src,dst,t\n1,2,2024-01-01T00:00:00.000000001Z\n1,2,2024-01-01T00:00:00Z\n', /would become one/],
    ['src,dst,t\n1,2,1.7E+12\n1,2,1.70001E+12\n', /lost digits/],
    ['src,dst,t\n1,2,5\n1,2,\n', /line 3: the time "" in "t" is not a number/],
    ['1 2 1700000001\n1 2 1700000002\n1 2 soon\n', /line 3: the time "soon"/],
    ['src,dst,t\n1,2,2024-02-30\n', /line 2.*not a valid date/],
    ['src,dst,t\n1,2,13/01/2024\n1,2,01/13/2024\n', /line 3.*not a day-first date/],
    ['src,dst,date,ts\n1,2,2024-01-01,5\n', /"date", "ts". Choose one with --time-column/],
    ['1 2 0.1\n2 3 0.5\n3 1 0.9\n', /times or weights. Pass --time-column 3 .* --weight-column 3/],
    ['src;dst;t\n1;2;5\n1;2;2.000\n', /line 3: the point in "2.000" may mark decimals or thousands/],
    ['src;dst;t;w\n1;2;5;1.750\n', /the point in "1.750".*--decimal comma if it marks thousands/],
    ['src,dst,time\n', /no events/],
    [`${JODIE}1,1,80.0,0,1\n`, /line 5.*has 5 cells/],
  ])('refuses %j', async (text, message) => {
    expect(await refusal({ 'e.csv': text })).toMatch(message);
  });
});

describe('events in other formats', () => {
  const flights = [
    { date: '2001/01/01 01:10', delay: 95, origin: 'HNL', destination: 'SFO' },
    { origin: 'DTW', destination: 'LAS', delay: -6, date: '2001/01/01 00:47' },
  ];
  const expected = {
    events: ['DTW>LAS@2001-01-01T00:47:00Z', 'HNL>SFO@2001-01-01T01:10:00Z'],
    eventFeatures: [[-6], [95]],
  };

  it.each([
    ['f.json', JSON.stringify(flights, null, 2)],
    ['f.json', Buffer.from(`\ufeff${JSON.stringify(flights)}`, 'utf16le')],
    ['f.jsonl', flights.map((flight) => JSON.stringify(flight)).join('\r\n')],
    [
      'f.parquet',
      parquet({
        date: [new Date('2001-01-01T01:10Z'), new Date('2001-01-01T00:47Z')],
        delay: [95, -6],
        origin: ['HNL', 'DTW'],
        destination: ['SFO', 'LAS'],
      }),
    ],
  ])('reads %s (%#)', async (name, content) => {
    expect(await readEvents({ [name]: content })).toMatchObject(expected);
  });

  it('keeps the digits of long numbers in JSON', async () => {
    const json =
      '[{"src":9007199254740993,"dst":9007199254740992,"t":1,"note":"12345678901234567","x":[0.50000000000000000]}]';
    expect(await readEvents({ 'e.json': json })).toMatchObject({
      events: ['9007199254740993>9007199254740992@1'],
      eventFeatures: [[0.5]],
    });
  });

  it.each([
    ['[{"src":1,"dst":2,"t":3},', /not valid JSON/],
    ['[{"src":1,"dst":2,"t":3},4]', /item 2 is not an object/],
    ['[{"src":1,"dst":2,"t":3},{"src":1,"dst":2}]', /object 2: the time ""/],
  ])('refuses %s', async (json, message) => {
    expect(await refusal({ 'e.json': json })).toMatch(message);
  });

  it("keeps Parquet's microseconds apart, and does not merge its nanoseconds", async () => {
    const file = (unit, data) => {
      const columnData = [
        { name: 'src', data: [1, 1] },
        { name: 'dst', data: [2, 2] },
        { name: 'at', data },
      ];
      const schema = [
        { name: 'root', num_children: 3 },
        ...['src', 'dst'].map((name) => ({ name, type: 'INT32', repetition_type: 'REQUIRED' })),
        {
          name: 'at',
          type: 'INT64',
          repetition_type: 'REQUIRED',
          logical_type: { type: 'TIMESTAMP', isAdjustedToUTC: true, unit },
        },
      ];
      return { 'e.parquet': Buffer.from(parquetWriteBuffer({ columnData, schema })) };
    };
    const { events } = await readEvents(file('MICROS', [1_700_000_000_000_002n, 1_700_000_000_000_001n]));
    expect(events).toEqual(['1>2@2023-11-14T22:13:20.000001Z', '1>2@2023-11-14T22:13:20.000002Z']);
    expect(await refusal(file('NANOS', [1_700_000_000_000_000_001n, 1_700_000_000_000_000_002n]))).toMatch(
      /would become one/,
    );
  });
});

describe('a folder of events', () => {
  const EDGES = ',u,i,ts,label,idx\n0,1,2,30,0,1\n1,2,4,10,0,2\n2,4,1,20,0,3\n';
  const column = (...values) => npy(values.map((value) => [value]));

  it("reads DyGLib's files, with row 0 as padding and the raw file beside them", async () => {
    const found = await readEvents({
      'ml_x.csv': EDGES,
      'ml_x.npy': column(0, 1, 2, 3),
      'ml_x_node.npy': column(0, 10, 20, 30, 40),
      'x.csv': JODIE,
    });
    expect(found).toMatchObject({
      events: ['2>4@10', '4>1@20', '1>2@30'],
      eventFeatures: [[2], [3], [1]],
      ids: ['1', '2', '4'],
      features: [[10], [20], [40]],
    });
    expect(found.notes).toMatch(/row 0 is padding[^]*Ignored in the folder: x.csv/);
  });

  it.each([
    ['ids from 1 and padding', 'u,i,ts,idx\n1,2,1,1\n1,2,2,2\n1,2,3,3\n', [0, 1, 2, 3], [1, 2, 3]],
    ['ids from 1 and no padding', 'u,i,ts,idx\n1,2,1,1\n1,2,2,2\n1,2,3,3\n', [1, 2, 3], [1, 2, 3]],
    ['shuffled ids from 0', 'u,i,ts,idx\n1,2,1,2\n1,2,2,0\n1,2,3,1\n', [5, 6, 7], [7, 5, 6]],
    ['no ids', 'u,i,ts\n1,2,2\n1,2,1\n', [5, 6], [6, 5]],
    ['no ids and padding', 'u,i,ts\n1,2,1\n1,2,2\n', [0, 5, 6], [5, 6]],
  ])('gives each event its own row, with %s', async (_, edges, rows, expected) => {
    const { eventFeatures } = await readEvents({ 'edges.csv': edges, 'edge_features.npy': column(...rows) });
    expect(eventFeatures.flat()).toEqual(expected);
  });

  it("reads NLB's .pt files", async () => {
    const found = await readEvents({
      'edges.csv': 'u,i,ts,label,idx\n1,2,5,0,1\n2,1,6,0,2\n',
      'edge_features.pt': fixture('strided.pt'),
      'node_features.pt': fixture('expanded.pt'),
    });
    expect(found).toMatchObject({
      eventFeatures: [
        [0, 1, 2],
        [3, 0, 100],
      ],
      features: [
        [1, 2],
        [1, 2],
      ],
    });
    expect(found.notes).toMatch(/Row 0 of node_features.pt is not all zeros/);
  });

  it('matches a table of node features by id', async () => {
    const found = await readEvents({
      'tgbl-flight_edgelist_v2.csv': 'day,src,dst\n2019-01-01,B,A\n',
      'airport_node_feat.csv': 'airport_code,type,longitude\nC,small,3\nB,large,2\nA,small,1\n',
    });
    expect(found).toMatchObject({ ids: ['A', 'B'], features: [[1], [2]] });
    expect(found.notes).toMatch(/1 node without events/);
  });

  it('gives users and then items their rows where they share ids', async () => {
    expect(
      (await readEvents({ 'e.csv': JODIE, 'node_features.npy': column(0, 1, 2, 3, 4) })).features.flat(),
    ).toEqual([1, 2, 3, 4]);
  });

  it("puts a label on its node's first event at or after its time", async () => {
    const labels = 'node,time,label\n1,21,late\n4,10,at\n1,0,early\n4,21,lost\n3,0,lost\n2,0,\n';
    const found = await readEvents({ 'edges.csv': EDGES, 'labels.csv': labels });
    expect(found.labels).toEqual(['4@0=at', '1@1=early', '1@2=late']);
    expect(found.notes).toMatch(/Dropped 2 labels .* 1 of them on nodes that are in no event/);
  });

  it.each([
    ['0,1,a\n1,1,b\n', [1, 0]],
    ['label,ts,item\na,1,0\nb,1,1\n', [2, 3]],
  ])('labels users, or items if the column says so: %j', async (labels, nodes) => {
    const { dataset } = await readEvents({ 'events.csv': JODIE, 'labels.csv': labels });
    expect([...dataset.eventLabels.nodes]).toEqual(nodes);
  });

  it("reads the labels' dates in the events' order", async () => {
    const found = await readEvents({
      'edges.csv': 'src,dst,date\na,b,01/20/2024\na,b,02/20/2024\n',
      'labels.csv': 'node,date,label\na,01/02/2024,x\nb,02/01/2024,y\n',
    });
    expect(found.labels).toEqual(['a@0=x', 'b@1=y']);
  });

  it('takes each file from its flag', async () => {
    const files = {
      'a.csv': EDGES,
      'b.npy': column(1, 2, 3),
      'c.csv': 'node,time,label\n1,0,x\n2,0,y\n',
      'edge_features.npy': column(9),
    };
    const found = await readEvents(files, {
      edgesFile: 'a.csv',
      eventFeaturesFile: 'b.npy',
      labelsFile: 'c.csv',
    });
    expect(found).toMatchObject({ eventFeatures: [[2], [3], [1]], labels: ['2@0=y', '1@1=x'] });
    expect((await readEvents(files, { eventFeaturesFile: 'none' })).eventFeatures).toBeUndefined();
  });

  it.each(['nodes.csv', 'labels.csv', 'papers.csv'])(
    'stays a graph if %s labels each node once',
    async (name) => {
      const files = {
        'edges.csv': 'src,dst,time\n0,1,5\n',
        [name]: lines('id,label', 9, (i) => `${i},${i % 2}`),
      };
      const { dataset, notes } = await read(files);
      expect(dataset.kind).toBe('graph');
      expect(notes).toMatch(/--time-column 3 reads timed events/);
      expect((await readEvents(files, { timeColumn: '3' })).events).toEqual(['0>1@5']);
    },
  );

  it.each([
    [
      { 'edge_features.npy': column(1, 2) },
      /do not line up: edge_features.npy has 2 rows, but the ids in edges.csv, "idx" run from 1 to 3/,
    ],
    [{ 'edge_features.npy': column(0, 1, 2, 3, 4) }, /has 5 rows.*Give 3 rows, or one more/],
    [
      { 'edges.csv': 'u,i,ts,idx\n1,2,1,0\n1,2,2,1\n', 'edge_features.npy': column(0, 1, 2) },
      /run from 0 to 1/,
    ],
    [
      { 'edges.csv': 'u,i,ts,idx\n1,2,1,1\n1,2,2,1\n', 'edge_features.npy': column(0, 1) },
      /line 3: the id "1" is already used/,
    ],
    [
      { 'edges.csv': 'u,i,ts\n1,2,1\n', 'edge_features.npy': column(1, 2) },
      /has 2 rows, but the data has 1 event/,
    ],
    [{ 'node_features.npy': column(1, 2, 3) }, /nodes and their features do not line up.*run from 1 to 4/],
    [{ 'nodes.csv': 'id,f\n1,5\n2,5\n' }, /"4" has events but no row in nodes.csv/],
    [
      { 'edge_features.npy': column(1, 2, 3), 'edge_features.pt': fixture('expanded.pt') },
      /Choose one with --event-features-file/,
    ],
    [{ 'labels.csv': 'node,time,label\n1,99,a\n2,99,b\n' }, /No label in labels.csv has an event/],
    [
      { 'labels.csv': 'node,time,label\n1,2024-01-01,a\n2,2024-01-01,b\n' },
      /are dates, but those of the events are numbers/,
    ],
  ])('refuses files that do not fit (%#)', async (files, message) => {
    expect(await refusal({ 'edges.csv': EDGES, ...files })).toMatch(message);
  });
});

describe('events, once read', () => {
  const FULL = {
    'e.csv': 'user,item,date,label,w\n0,0,2024-01-31 10:00,x,1\n1,0,2024-02-01,y,2\n',
    'node_features.npy': npy([[1], [2], [3]]),
  };

  it.each([FULL, { 'e.txt': '0 1 1700000001\n1 2 1700000060.5\n' }])(
    'are stored and opened unchanged (%#)',
    async (files) => {
      const [{ dataset }, folder] = [await readEvents(files), folderOf()];
      await writeStoredDataset(dataset, folder);
      expect(await openStoredDataset(folder)).toEqual(dataset);
    },
  );

  it('are summed up with dates as dates', async () => {
    expect(describeSummary('events', (await readEvents(FULL)).summary).slice(0, 2)).toEqual([
      'Events: 2 events, 3 nodes (2 users, 1 item), 1 event feature, 1 node feature, 2 labels in 2 classes',
      'Time: 2024-01-31T10:00:00Z to 2024-02-01T00:00:00Z',
    ]);
  });
});
